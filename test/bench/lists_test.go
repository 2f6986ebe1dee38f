package bench

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// leavers returns an export with a remark of some length in each row. None of its people is a user.
func leavers(rows, remarkLength int) string {
	var list strings.Builder
	list.WriteString("序号,姓名,邮箱,部门,离职日期,主管,备注\n")
	for n := range rows {
		name := string([]rune{'王', rune(0x4e00 + n%400), rune(0x5e00 + n/400)})
		fmt.Fprintf(&list, "%d,%s,left.%[1]d@example.com,财务部,2026-06-30,nickname of %[3]s,%[4]s\n", n+1, name, simulator.UserID(n%30_000), strings.Repeat("交接完毕，", remarkLength/5))
	}
	return list.String()
}

// thirtyThousandUsers each hold a role.
func thirtyThousandUsers() simulator.Organization {
	org := rig.Populated(10, 1)
	org.Workspaces[0].Roles[3] = org.Workspaces[0].Roles[3].HeldBy(0, 30_000)
	return org
}

// BenchmarkSearchingLists times the command check, less what its polls take.
func BenchmarkSearchingLists(b *testing.B) {
	s := rig.NewSite(b, thirtyThousandUsers(), rig.DiscoverAll+rig.Unlimited)
	seconds := func(args ...string) float64 {
		least := math.Inf(1)
		for range 3 {
			cmd := s.Command(append(args, "--format=json")...)
			rig.Check(b, cmd.Run())
			least = min(least, (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
		}
		return least
	}
	rig.WriteFile(b, s.Dir, "policy.yml", "{version: 1, rules: [{name: polls, account: 'nobody.*'}]}")
	for b.Loop() {
		out, polling := newResults(b), seconds("check", "--policy=policy.yml")
		few := seconds("check", "--people="+rig.WriteFile(b, s.Dir, "few.csv", leavers(10_000, 10))) - polling
		many := seconds("check", "--people="+rig.WriteFile(b, s.Dir, "many.csv", leavers(100_000, 10))) - polling
		out.target("10,000 rows against 30,000 users: CPU seconds", few, 2)
		out.target("ten times the rows / that", many/few, 12)
	}
}

// BenchmarkPolicyMemory has an exporter in a pod of the chart's size load each policy, answer, and load it with a changed list.
func BenchmarkPolicyMemory(b *testing.B) {
	rules := func(count int, format string) (text string) {
		for n := range count {
			text += fmt.Sprintf("- {name: r%d, %s}\n", n, format)
		}
		return text
	}
	var accounts []string
	for n := range 1000 {
		accounts = append(accounts, fmt.Sprintf("ext-%d-.*", n))
	}
	largest, err := simplifiedchinese.GBK.NewEncoder().String(leavers(100_000, 120))
	rig.Check(b, err)
	for b.Loop() {
		out := newResults(b)
		for _, tt := range []struct {
			name, rules, list string
			org               simulator.Organization
		}{
			{"a GBK list of 31 MiB", rules(1, "people_file: list.csv, encoding: gbk"), largest, thirtyThousandUsers()},
			{"three rules on 100,000 people", rules(3, "people_file: list.csv"), leavers(100_000, 10), thirtyThousandUsers()},
			{"100 rules that share 1,000 expressions", "- {name: first, account: &all [" + strings.Join(accounts, ",") + "]}\n" + rules(99, "account: *all"), "", rig.Populated(10, 1)},
			{"50 rules that pass by an exception, 50,000 grants", rules(50, "role_type: [custom, system], except: {account: '.*', reason: x}"), "", rig.Populated(1000, 5)},
		} {
			s := rig.NewSite(b, tt.org, rig.DiscoverAll+rig.Unlimited+rig.CollectNames+"cache: {ttl: 1h}\npolicy_file: policy.yml")
			rig.WriteFile(b, s.Dir, "policy.yml", "version: 1\nrules:\n"+tt.rules)
			rig.WriteFile(b, s.Dir, "list.csv", tt.list)
			m := serveInPod(b, s, podLimit, "--web.enable-lifecycle")
			for range 2 {
				m.AwaitMetric(b, `quickbi_policy_passed{rule="r0"} 1`)
				m.Get(b, "/policy")
				rig.WriteFile(b, s.Dir, "list.csv", tt.list+"0,nobody")
				rig.Send(b, http.DefaultClient, http.MethodPost, "http://"+m.Address+"/-/reload")
			}
			out.target(tt.name+": peak memory / the chart's limit", m.peakMB()*1e6/podLimit, 1)
			m.Stop()
		}
	}
}
