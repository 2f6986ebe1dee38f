package review

import (
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Report is the access review.
type Report struct {
	*Review
	Locale         locale.Locale
	Source         string // the endpoint, or that the data is simulated
	OrganizationID string // "" if it is not known
	Anonymous      bool   // name nobody

	Drift   *baseline.Report // nil without a baseline
	History *history.Reader  // nil without a store
	Since   time.Time        // if set, the history's changes from then on are added

	// ScratchDir is where large sheets wait if the system's temporary directory cannot be written.
	ScratchDir string
	// Progress, if set, hears how many holder rows have been written.
	Progress func(done, total int)
}

type summary struct {
	Missing        []string  `json:"missing,omitempty"`
	Time           time.Time `json:"time"`
	Source         string    `json:"source"`
	OrganizationID string    `json:"organization_id,omitempty"`
	Since          time.Time `json:"since,omitzero"`
	Workspaces     int       `json:"workspaces"`
	Roles          int       `json:"roles"`
	CustomRoles    int       `json:"custom_roles"`
	Findings       int       `json:"findings"`
	DormantAfter   string    `json:"dormant_after"`
	NotCollected   []string  `json:"not_collected"`
	Notes          []string  `json:"notes"`
}

// HiddenRolesNote is a format for HiddenIDs.
func (*Review) HiddenRolesNote() string {
	return "Users hold organization roles that the role list lacks (%s). The API may be hiding custom roles: check the console."
}

// HiddenIDs lists the IDs of HiddenRoles.
func (r *Review) HiddenIDs() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(r.HiddenRoles), "[]"), " ", ", ")
}

// Missing says what has no current data, or has data that cannot be true.
func (r *Review) Missing(l locale.Locale) (lines []string) {
	for _, gap := range r.Gaps {
		lines = append(lines, l.Missing(gap, r.Time))
	}
	for _, doubt := range r.Doubts {
		lines = append(lines, l.T(doubt.Explanation()))
	}
	return lines
}

// NotCollected names the collectors that are off.
func (r *Review) NotCollected(l locale.Locale) []string {
	names := []string{}
	if r.Snapshot.Organization == nil {
		names = append(names, l.T("Organization roles (collect.organization_roles)"))
	}
	if r.Snapshot.Members == nil {
		names = append(names, l.T("Holders, and so unused roles (collect.members)"))
	}
	if r.Snapshot.Users == nil {
		names = append(names, l.T("Last logins, and so dormant and inactive holders (collect.users)"))
	}
	return names
}

// PastNote goes with everything about a past date.
const PastNote = "Logins are not recorded, so nobody is shown as active or dormant, and no role as unused. Names are the latest known."

func (r Report) summary() summary {
	l := r.Locale
	s := summary{
		Missing: r.Missing(l), Time: r.Time.UTC().Truncate(time.Second), Source: l.T(r.Source), OrganizationID: r.OrganizationID, Since: r.Since.UTC(),
		Workspaces: len(r.Snapshot.Workspaces), Roles: len(r.Roles), DormantAfter: model.Duration(r.DormantAfter).String(), NotCollected: r.NotCollected(l),
		Notes: []string{l.T("Only the watched workspaces are covered."), l.T(GroupsNote)},
	}
	if !r.Since.IsZero() && r.Since.Before(r.History.ChangesFrom) {
		s.Missing = append(s.Missing, l.T("Changes are known only from %s.", l.When(r.History.ChangesFrom)))
	}
	for _, role := range r.Roles {
		if s.Findings += len(role.Findings); !role.System {
			s.CustomRoles++
		}
		if _, listed := r.View(role.Scope).Holders[role.ID]; !listed && r.Snapshot.Members != nil && r.Snapshot.Members.Up() {
			s.NotCollected = append(s.NotCollected, l.T("Holders of role %d, which Quick BI says no longer exists", role.ID))
		}
	}
	note := func(applies bool, text string) {
		if applies {
			s.Notes = append(s.Notes, text)
		}
	}
	note(r.HiddenRoles != nil, l.T(r.HiddenRolesNote(), r.HiddenIDs()))
	note(!r.At.IsZero(), l.T(PastNote))
	note(r.Anonymous && r.Snapshot.Members != nil, l.T("Nobody is named. Set collect.user_names, or run quickbi_exporter report."))
	note(!r.Anonymous && !r.At.IsZero() && r.Snapshot.Members != nil, l.T("Someone whose name was not stored (collect.user_names) has a digest in place of an ID."))
	note(r.History != nil && r.History.Ambiguous, l.T(AmbiguousNote))
	return s
}

// AmbiguousNote says that two histories may be one organization's.
const AmbiguousNote = "The store has an earlier history that may be of this organization too; both are kept. To continue that one, turn discovery on or watch one of its workspaces alone."

func (r Report) namesHolders() bool { return r.Snapshot.Members != nil && !r.Anonymous }

// countHolders returns how many holder rows there are, and how many each role has.
func (r *Review) countHolders() (rows int, byRole map[*Role]int) {
	byRole = map[*Role]int{}
	r.eachGrant(func(g *Grant, holders []apiclient.Holder) {
		rows += len(holders)
		byRole[r.find(g.Scope, g.ID)] += len(holders)
	})
	return rows, byRole
}

// holderRow is one person holding one role in one workspace.
type holderRow struct {
	*Grant
	user  apiclient.User
	id    string
	state State
	inventory.Tenure
}

// eachHolder visits every holder row, and tells Progress how many of the total.
func (r Report) eachHolder(total int, visit func(holderRow)) {
	done, users := 0, r.users()
	r.eachGrant(func(g *Grant, holders []apiclient.Holder) {
		for _, holder := range holders {
			user := users[holder.UserID]
			if holder.Name != "" {
				user.Name = holder.Name
			}
			visit(holderRow{g, user, holder.UserID, r.state(user), r.Tenure(holder.UserID, g)})
			if done++; r.Progress != nil && done%10_000 == 0 {
				r.Progress(done, total)
			}
		}
	})
}

func (r Report) period() history.Filter { return history.Filter{Since: r.Since, Until: r.Time} }

// changes yields the period's changes. The report names people whatever the store does,
// so one that has only a digest gets the name from today's lists.
func (r Report) changes() iter.Seq2[history.Change, error] {
	known := map[history.Person]*history.Named{}
	if !r.Anonymous && r.At.IsZero() {
		for id, user := range r.users() {
			known[history.PersonOf(id)] = &history.Named{ID: id, Name: user.Name}
		}
		for _, p := range r.People(Filter{}, nil) {
			known[history.PersonOf(p.ID)] = &history.Named{ID: p.ID, Name: p.Name}
		}
	}
	return func(yield func(history.Change, error) bool) {
		for c, err := range r.History.AllChanges(r.period()) {
			if c.User == nil {
				c.User = known[c.Person]
			}
			if !yield(c, err) {
				return
			}
		}
	}
}

func (r Role) twinsAsText() (ids []string) {
	const listed = 100
	for _, id := range r.Twins(listed) {
		ids = append(ids, strconv.FormatInt(id, 10))
	}
	return ids
}
