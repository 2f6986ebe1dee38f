package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/common/model"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// backfill writes a week of each series, one sample a minute, by remote write.
// A time stamp moves with its sample unless it says when something began.
func backfill(b *testing.B, address string, series model.Vector, end time.Time) {
	const minutes, batch = 7 * 24 * 60, 30
	message := func(to []byte, field protowire.Number, body []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(to, field, protowire.BytesType), body)
	}
	for first := minutes - 1; first >= 0; first -= batch {
		var request []byte
		for _, s := range series {
			var one []byte
			for _, name := range slices.Sorted(maps.Keys(s.Metric)) {
				one = message(one, 1, message(message(nil, 1, []byte(name)), 2, []byte(s.Metric[name])))
			}
			for ago := first; ago > first-batch; ago-- {
				at, value := end.Add(-time.Duration(ago)*time.Minute), float64(s.Value)
				switch name := string(s.Metric[model.MetricNameLabel]); {
				case strings.Contains(name, "first_seen"), strings.Contains(name, "since"), strings.Contains(name, "settled"):
					value -= minutes * 60
				case strings.Contains(name, "timestamp"):
					value = float64(at.Unix())
				}
				sample := protowire.AppendFixed64(protowire.AppendTag(nil, 1, protowire.Fixed64Type), math.Float64bits(value))
				one = message(one, 2, protowire.AppendVarint(protowire.AppendTag(sample, 2, protowire.VarintType), uint64(at.UnixMilli())))
			}
			request = message(request, 1, one)
		}
		response, err := http.Post("http://"+address+"/api/v1/write", "application/x-protobuf", bytes.NewReader(snappy.Encode(nil, request)))
		rig.Check(b, err)
		if rig.Check(b, response.Body.Close()); response.StatusCode != http.StatusNoContent {
			b.Fatalf("remote write: status %d", response.StatusCode)
		}
	}
}

// samplesRead is Prometheus' own count for one evaluation of each rule.
func samplesRead(b *testing.B, address, rulesFile string, at time.Time) (total float64) {
	rules, _ := rig.ReadRules(b, rulesFile)
	for _, r := range rules {
		query := url.Values{"query": {r.Expr}, "time": {fmt.Sprint(at.Unix())}, "stats": {"all"}}
		status, body := rig.Send(b, http.DefaultClient, http.MethodGet, "http://"+address+"/api/v1/query?"+query.Encode())
		var reply struct {
			Data struct {
				Stats struct {
					Samples struct{ TotalQueryableSamples float64 }
				}
			}
		}
		if err := json.Unmarshal([]byte(body), &reply); err != nil || status != http.StatusOK {
			b.Fatalf("%s: %s", r.Expr, body)
		}
		total += reply.Data.Stats.Samples.TotalQueryableSamples
	}
	return total
}

// BenchmarkRules has one workspace of 50 roles. The series are those of a real
// scrape, and those that the rules record from it.
func BenchmarkRules(b *testing.B) {
	s := rig.NewSite(b, simulator.Generate(1, 46), rig.DiscoverAll)
	live := rig.StartPrometheus(b, rig.RulesFile, map[string][]string{"quickbi": {s.Serve().Address}}, "")
	live.Freeze(`role:quickbi_last_seen:timestamp and on () up == 1`)
	series := live.Instant(`{__name__=~".*quickbi.*|up"}`)

	dir, address, end := b.TempDir(), rig.FreeAddress(b), time.Now().Truncate(time.Second)
	rig.WriteFile(b, dir, "empty.yml", "")
	rig.Start(b, rig.Isolated(dir, "prometheus", "--config.file=empty.yml", "--storage.tsdb.path=data", "--web.listen-address="+address,
		"--web.enable-remote-write-receiver", "--storage.tsdb.min-block-duration=10d"))
	rig.AwaitReady(b, address+"/-/ready")
	backfill(b, address, series, end)
	for b.Loop() {
		newResults(b).target("samples read by one evaluation of the rules", samplesRead(b, address, rig.RulesFile, end), 700_000)
	}
}
