package rig

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/api"
	v1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
)

// ScaledRules returns rules with every minute turned into a second.
func ScaledRules(t testing.TB, path string) string {
	durations := regexp.MustCompile(`(\[|:|offset |for: |interval: )(\d+[smhdw])\b`)
	rules := durations.ReplaceAllStringFunc(ReadFile(t, path), func(match string) string {
		parts := durations.FindStringSubmatch(match)
		d, err := model.ParseDuration(parts[2])
		Check(t, err)
		return parts[1] + (d / 60).String()
	})
	return regexp.MustCompile(`(\d) \* 60\b`).ReplaceAllString(rules, "$1")
}

// Prometheus queries a server.
type Prometheus struct {
	t testing.TB
	v1.API
	URL string
	At  time.Time // when queries are evaluated; zero: now
}

// AwaitReady waits until a host and path answer 200.
func AwaitReady(t testing.TB, address string) {
	Eventually(t, "a server at "+address, func() bool {
		response, err := http.Get("http://" + address)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}

// StartPrometheus scrapes the jobs every second, under the scaled rules. A job
// may be "name/namespace".
func StartPrometheus(t testing.TB, rules string, jobs map[string][]string, moreConfig string, flags ...string) Prometheus {
	Slow(t)
	dir, address := t.TempDir(), FreeAddress(t)
	var config strings.Builder
	config.WriteString("global:\n  scrape_interval: 1s\n" + moreConfig + "\nrule_files: [rules.yml]\nscrape_configs:\n")
	for job, targets := range jobs {
		name, namespace, _ := strings.Cut(job, "/")
		fmt.Fprintf(&config, "  - {job_name: %s, static_configs: [{targets: ['%s'], labels: {job: %s, namespace: '%s'}}]}\n",
			job, strings.Join(targets, "', '"), name, namespace)
	}
	WriteFile(t, dir, "prometheus.yml", config.String())
	WriteFile(t, dir, "rules.yml", ScaledRules(t, rules))
	Start(t, Isolated(dir, "prometheus", append(flags, "--config.file=prometheus.yml", "--storage.tsdb.path=data",
		"--web.listen-address="+address, "--query.lookback-delta=5s", "--rules.alert.resend-delay=2s")...))
	AwaitReady(t, address+"/-/ready")
	return QueryAt(t, address)
}

// QueryAt queries the server at an address.
func QueryAt(t testing.TB, address string) Prometheus {
	client, err := api.NewClient(api.Config{Address: "http://" + address})
	Check(t, err)
	return Prometheus{t: t, API: v1.NewAPI(client), URL: "http://" + address}
}

// Instant evaluates an expression.
func (p Prometheus) Instant(expr string) model.Vector {
	p.t.Helper()
	value, _, _, err := p.Query(p.t.Context(), expr, p.At)
	if err != nil {
		p.t.Fatalf("%s: %v", expr, err)
	}
	return value.(model.Vector)
}

// Await waits until the expression has a result.
func (p Prometheus) Await(expr string) {
	p.t.Helper()
	Eventually(p.t, expr, func() bool { return len(p.Instant(expr)) > 0 })
}

// Freeze pins all later queries to a past moment at which the expression held,
// so that a scrape which fails on a busy machine cannot change their answers.
func (p *Prometheus) Freeze(expr string) {
	p.t.Helper()
	Eventually(p.t, expr, func() bool {
		p.At = time.Now().Add(-3 * time.Second)
		return len(p.Instant(expr)) > 0
	})
}
