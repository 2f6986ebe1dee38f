package stories

import (
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// A bubble's clock cannot go back, so the wrong one runs in a bubble of its own.
func TestAClockThatWasAheadIsSetRight(t *testing.T) {
	t.Parallel()
	dir, org := t.TempDir(), plainOrganization()
	follow(t, org, func(s *story) {
		s.exporter.storage = dir
		s.run(1).change(add(custom(6), 0))
		s.run(70).skip(3 * 365 * 24 * time.Hour)
		s.change(add(custom(7), 0))
		s.change(func(s *simulator.State) {
			s.Workspaces[1].RemoveRole(1001)
			org = s.Organization
		})
		s.run(2).want("role_added 6 0", "role_added 7 0")
	})
	follow(t, org, func(s *story) {
		s.exporter.storage = dir
		s.skip(2 * time.Hour)
		s.run(8).want("role_added 6 0", "role_added 7 0", "role_left 1001 1")
		if held := s.run(63).held(); held != nil || s.all()[1].Time.After(time.Now()) {
			s.t.Errorf("held %v, of %v", held, s.recordAsJSON())
		}
		firstSeen := regexp.MustCompile(`first_seen_timestamp_seconds\{role_id="7".*\} (\S+)`).FindStringSubmatch(s.ask("/metrics", http.StatusOK))[1]
		if seconds, err := strconv.ParseFloat(firstSeen, 64); err != nil || int64(seconds) > time.Now().Unix() {
			s.t.Errorf("role 7 was first seen at %s", firstSeen)
		}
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
			rig.Contains(s.t, s.ask("/roles?format=json&at="+s.date(2), http.StatusOK), `"role_id":"6"`)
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
			rig.Contains(s.t, s.ask("/people?format=json&role=25&at="+s.date(22), http.StatusOK), "somebody")
		}, []alert{{selector: `MoreAdministrators`}}},

		"behind by more than the hold, for good": {func(s *story) {
			s.exporter.config += "changes: {hold: 5m}"
			s.setClocks(-9*time.Minute, 0)
			s.until(2).hold(x, 25, simulator.UserID(0), "u")
			s.until(12)
		}, []alert{{`MoreAdministrators`, 1, at(3, 6), at(10)}}},
	})
}
