// Package alerts chooses which changes are served as series, and until when. The
// rules turn those series into alerts.
package alerts

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// maxSeries is how many changes are served at once.
const maxSeries = 500

// severity orders the changes for the limit. It must agree with the rules on which of them alert.
type severity int

const (
	organizationAdministrator severity = iota
	administrator
	privilege
	newRole
	gain
	removedRole
	// These raise no alert.
	otherGain
	rest
	// unserved would alert by the rules, of which users have copies, but is no news.
	unserved
)

func (s severity) alerts() bool { return s < otherGain }

func severityOf(c *changes.Change) severity {
	custom := c.RoleType == "custom"
	roleID, _ := c.Role()
	pick := func(alerts bool, s severity) severity {
		switch {
		case !alerts || c.Initial:
			return otherGain
		case c.Privileged:
			return min(s, privilege)
		}
		return s
	}
	switch c.Kind {
	case inventory.MemberAdded:
		switch {
		case !inventory.IsAdministrator(roleID):
			return pick(custom && c.Privileged, privilege)
		case c.Initial:
			return unserved
		case c.Scope == inventory.OrganizationScope:
			return organizationAdministrator
		}
		return administrator
	case inventory.RoleAdded:
		return pick(custom, newRole)
	case inventory.PermissionAdded:
		return pick(true, gain)
	case inventory.RoleJoined:
		return pick(custom, gain)
	case inventory.SettingChanged:
		if c.Initial {
			return unserved
		}
		if *c.Enabled {
			return pick(c.Setting == string(history.PublicLinks), newRole)
		}
	case inventory.WorkspaceAdded, inventory.UserReactivated:
		return otherGain
	case inventory.RoleRemoved:
		if custom {
			return removedRole
		}
	}
	return rest
}

// Selection is what one scrape says of the open changes.
type Selection struct {
	served []*changes.Change
	// omitted counts all that are past the limit, and waiting those of them that have yet to alert.
	omitted, waiting int
	// Until is the end of a hold that starts now.
	Until time.Time
	// Due has the changes whose hold starts, or is cut short, once a scraper has been sent this.
	Due []*changes.Change
}

// Select picks the most serious changes. One that would alert and does not fit waits
// its turn, and its hold does not start until then. One that has been sent and is
// pushed out goes on alerting, as the rules look back.
func Select(open []*changes.Change, hold time.Duration, now time.Time) Selection {
	type candidate struct {
		*changes.Change
		severity severity
	}
	candidates := make([]candidate, len(open))
	for i, c := range open {
		candidates[i] = candidate{c, severityOf(c)}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		// Alerts are served in turn. Of the others, the newest are of most interest.
		if a.severity != b.severity || a.severity.alerts() {
			return cmp.Or(cmp.Compare(a.severity, b.severity), cmp.Compare(a.Number, b.Number))
		}
		return cmp.Compare(b.Number, a.Number)
	})

	s, ids := Selection{Until: now.Add(hold)}, map[string]bool{}
	for _, c := range candidates {
		fits := c.severity != unserved && len(s.served) < maxSeries && !ids[c.ID]
		if fits {
			s.served, ids[c.ID] = append(s.served, c.Change), true
		} else if c.severity != unserved {
			s.omitted++
		}
		switch {
		case !fits && c.severity.alerts() && c.HeldUntil.IsZero():
			s.waiting++
		case c.Time.Sub(now) > time.Minute: // The clock is behind, and a hold by it would be over too soon.
		case c.HeldUntil.IsZero() || c.HeldUntil.After(s.Until):
			s.Due = append(s.Due, c.Change)
		}
	}
	return s
}
