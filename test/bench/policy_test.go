package bench

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// podLimit is the chart's.
const podLimit = 384 << 20

// fiftyRules has ten each of four kinds, nine more by team, and a list of people. Some of each kind fail.
func fiftyRules() string {
	rules := "version: 1\nrules:\n- {name: leavers, people_file: leavers.csv}\n"
	for n := range 10 {
		rules += fmt.Sprintf("- {name: account%d, account: 'user-00%[1]d00[0-4]@.*', privileged: true}\n", n)
		rules += fmt.Sprintf("- {name: limit%d, role: %d, max_holders: 20}\n", n, 1001+n%rig.CustomRoles)
		rules += fmt.Sprintf("- {name: user%d, user: %s, permission: 'cube:edit'}\n", n, simulator.UserID(700*n))
		rules += fmt.Sprintf("- {name: state%d, state: inactive, role_type: custom}\n", n)
		if n > 0 {
			rules += fmt.Sprintf("- {name: team%d, team: team%[1]d, role: 25, except: {account: '.*0@.*', reason: x}}\n", n)
		}
	}
	return rules
}

// tenThousandLeavers has a hundred who still hold something.
func tenThousandLeavers() string {
	var list strings.Builder
	list.WriteString("姓名,邮箱\n")
	for n := range 10_000 {
		fmt.Fprintf(&list, "离职人员 %d,%s@example.com\n", n, simulator.UserID(4919+n))
	}
	return list.String()
}

// BenchmarkPolicy has 200,000 holders, and takes the exporters with and without a policy in turns.
func BenchmarkPolicy(b *testing.B) {
	const turns = 6
	config := rig.DiscoverAll + rig.Unlimited + rig.CollectNames + fiftyTeams()
	s := rig.NewSite(b, rig.Populated(1000, 20), "")
	rig.WriteFile(b, s.Dir, "policy.yml", fiftyRules())
	rig.WriteFile(b, s.Dir, "leavers.csv", tenThousandLeavers())
	compare := func(cache string, scrapes int, before func(int)) (without, with float64) {
		s.Configure(config + cache)
		plain := newMeter(b, s.Serve())
		defer plain.Stop()
		s.Configure(config + cache + "policy_file: policy.yml")
		checking := newMeter(b, s.Serve())
		defer checking.Stop()
		for _, m := range []meter{plain, checking} {
			m.scrape("")
			m.Get(b, "/changes") // It waits until the starting state is stored.
		}
		for range turns {
			without += plain.cpu("", scrapes, before) / turns
			with += checking.cpu("", scrapes, before) / turns
		}
		rig.Contains(b, checking.Get(b, "/metrics"), `quickbi_policy_entries{result="holds",rule="leavers"} 100`, `quickbi_policy_passed{rule="limit0"} 1`)
		return without, with
	}
	for b.Loop() {
		out, swaps := newResults(b), 0
		without, with := compare("cache: {ttl: 1h}\n", 50, nil)
		fmt.Fprintf(out, "unchanged, without and with\t%.4f s\t%.4f s\n", without, with)
		out.target("CPU with / without a policy, unchanged", with/without, 1.2)
		without, with = compare("", 2, func(int) {
			swaps++
			s.Update(func(s *simulator.State) { s.Workspaces[swaps].Role(26).Users[0] = simulator.UserID(4000) })
		})
		fmt.Fprintf(out, "a grant changed, without and with\t%.4f s\t%.4f s\n", without, with)
		out.target("more seconds with a policy, a grant changed", with-without, 0.3)
	}
}

// BenchmarkReadingAReview has an exporter in a pod of the chart's size reload a workbook of 200,000 rows.
func BenchmarkReadingAReview(b *testing.B) {
	config := rig.DiscoverAll + rig.Unlimited + rig.CollectNames + fiftyTeams() + "cache: {ttl: 1h}\n"
	s := rig.NewSite(b, rig.Populated(1000, 20), config)
	s.Run(0, "report", "--output=review.xlsx")
	rig.WriteFile(b, s.Dir, "leavers.csv", tenThousandLeavers())
	rig.WriteFile(b, s.Dir, "policy.yml", fiftyRules()+"- {name: review, review_files: review.xlsx}")
	s.Configure(config + "policy_file: policy.yml")
	for b.Loop() {
		out, m := newResults(b), serveInPod(b, s, podLimit, "--web.enable-lifecycle")
		m.scrape("")
		m.Get(b, "/changes")
		decided := rig.WriteFile(b, s.Dir, "decided.xlsx", rig.ReadFile(b, s.Dir+"/review.xlsx"))
		rig.Decide(b, decided, "1001")
		rig.Check(b, os.Rename(decided, s.Dir+"/review.xlsx"))
		begin := time.Now()
		if status, body := rig.Send(b, http.DefaultClient, http.MethodPost, "http://"+m.Address+"/-/reload"); status != http.StatusOK {
			b.Fatal(body)
		}
		out.target("seconds to read it", time.Since(begin).Seconds(), 40)
		rig.Contains(b, m.Get(b, "/metrics"), `quickbi_policy_entries{result="holds",rule="review"} 20000`, `quickbi_policy_entries{result="keep",rule="review"} 180000`)
		rig.Contains(b, m.Get(b, "/policy")+m.Get(b, "/policy?format=json"), "review.xlsx")
		out.target("peak memory / the chart's limit", m.peakMB()*1e6/podLimit, 1)
		m.Stop()
	}
}
