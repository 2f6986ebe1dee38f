package test

import (
	"compress/gzip"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const namedHolders = discoverAll + "collect: {members: true, user_names: true}\n"

// The fixtures must never change: users have files like them.
const fixtures = "../internal/store/testdata/"

func storeFixture(t simtest.T, name string) []byte {
	unpacked, err := gzip.NewReader(strings.NewReader(read(t, fixtures+name)))
	check(t, err)
	data, err := io.ReadAll(unpacked)
	check(t, err)
	return data
}

func listed(workspaces ...int) string {
	var ids []string
	for _, n := range workspaces {
		ids = append(ids, simulator.WorkspaceID(n))
	}
	return "workspaces: [" + strings.Join(ids, ", ") + "]\n"
}

func TestPrometheusFollowsTheOrganization(t *testing.T) {
	move := func(config string) alertCase {
		return alertCase{func(s *story) {
			s.exporter.config = config
			s.until(2).addRole(7, x)
			public := s.until(4).exporter.api
			s.exporter.stop()
			s.exporter.api = s.newEndpoint(s.sim)
			s.addRole(8, y)
			s.until(10).exporter.api = public
			s.exporter.reload()
			s.until(20).records("role_added 7", "role_added 8")
		}, []alert{{selector: `NewCustomRole role_id="7"`}, {`NewCustomRole role_id="8"`, 1, at(5), at(3)}}}
	}
	tellAllBothWays(t, map[string]alertCase{
		"to another endpoint and back":                    move(storyConfig),
		"to another endpoint and back, without discovery": move(collectAll + listed(x, y)),

		"when it cannot be told, both histories are kept": {func(s *story) {
			s.exporter.config = collectAll + listed(x)
			s.until(2).addRole(7, x)
			s.until(4).configure(collectAll + listed(y))
			s.hold(x, 25, simulator.UserID(0), "u")
			s.until(8).records()
			contains(s.t, s.ask("/changes", http.StatusOK), "both are kept")
			s.configure(collectAll + listed(x))
			s.until(12).records("role_added 7", "member_added 25")
		}, []alert{{selector: `NewCustomRole`}, {`MoreAdministrators`, 1, at(9), at(7)}}},
	})
}

func TestPrometheusOutlastsAWrongClock(t *testing.T) {
	const year = 365 * 24 * time.Hour
	setRight := func(wrong, gatewayWrong time.Duration, restart bool) alertCase {
		return alertCase{func(s *story) {
			s.exporter.config += "changes: {hold: 5m}"
			s.until(2).addRole(6, x)
			s.until(15).setClocks(wrong, gatewayWrong)
			s.addRole(7, x)
			s.removeRole(6)
			if s.until(17); restart {
				s.exporter.stop()
			}
			s.setClocks(0, 0)
			s.until(40).records("role_added 6", "role_added 7", "role_removed 6")
			contains(s.t, s.ask("/roles?format=json&at="+s.date(2), http.StatusOK), `"role_id":"6"`)
		}, []alert{{selector: `NewCustomRole role_id="6"`}, {`NewCustomRole role_id="7", look_back=""`, 1, nil, at(30)}, {`CustomRoleRemoved`, 1, nil, at(39)}}}
	}
	tellAllThroughTheBinary(t, map[string]alertCase{
		"years ahead":                          setRight(3*year, 0, false),
		"years behind":                         setRight(-3*year, 0, false),
		"years ahead, with the gateway":        setRight(3*year, 3*year, false),
		"the same, and set right at a restart": setRight(3*year, 3*year, true),
		"behind by more than the hold":         setRight(-12*time.Minute, 0, false),

		"minutes ahead while someone was an administrator": {func(s *story) {
			s.exporter.config = namedHolders
			s.setClocks(12*time.Minute, 0)
			s.until(10).hold(x, 25, simulator.UserID(0), "somebody")
			s.until(14).hold(x, 25, simulator.UserID(0))
			s.until(25).setClocks(0, 0)
			s.until(30).records("member_added 25", "member_removed 25")
			// The date is by the clock as it was then.
			contains(s.t, s.ask("/people?format=json&role=25&at="+s.date(22), http.StatusOK), "somebody")
		}, []alert{{selector: `MoreAdministrators`}}},

		"behind by more than the hold, for good": {func(s *story) {
			s.exporter.config += "changes: {hold: 5m}"
			s.setClocks(-9*time.Minute, 0)
			s.until(2).hold(x, 25, simulator.UserID(0), "u")
			s.until(12)
		}, []alert{{`MoreAdministrators`, 1, at(3, 6), at(10)}}},
	})
}

func TestPrometheusIsQuietOnWhatIsOnlyRecorded(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a holder is deactivated and reactivated": {func(s *story) {
			s.exporter.config = discoverAll + "collect: {members: true, users: true}\nreview: {refresh_interval: 1m}"
			s.hold(x, 1001, "u")
			s.until(2).change(func(s *simulator.State) { s.Users = map[string]simulator.User{"u": {Inactive: true}} })
			s.until(12).change(func(s *simulator.State) { s.Users = nil })
			s.until(20).records("user_deactivated", "user_reactivated")
		}, nil},

		"trimming keeps the state at the oldest date": {func(s *story) {
			s.exporter.config = namedHolders + "changes: {hold: 3m, retention: 30m}"
			s.until(2).hold(x, 1001, "somebody")
			s.until(40).hold(y, 1001, "u")
			s.until(60).records("member_added 1001")
			contains(s.t, s.ask("/roles?format=json&at="+s.date(1), http.StatusBadRequest), "the history is complete only from")
			contains(s.t, s.ask("/people?format=json&role=1001&at="+s.date(35), http.StatusOK), "somebody")
		}, nil},
	})
}
