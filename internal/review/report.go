package review

import (
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

// Report is the access review. It names people.
type Report struct {
	*Review
	Source string // the endpoint, or that the data is simulated
	// Progress, if set, hears how many holder rows have been written.
	Progress func(done, total int)
}

type summary struct {
	Time         time.Time `json:"time"`
	Source       string    `json:"source"`
	Workspaces   int       `json:"workspaces"`
	Roles        int       `json:"roles"`
	CustomRoles  int       `json:"custom_roles"`
	Findings     int       `json:"findings"`
	DormantAfter string    `json:"dormant_after"`
	NotCollected []string  `json:"not_collected"`
	Notes        []string  `json:"notes"`
}

// HiddenRolesNote is a format for HiddenIDs.
func (*Review) HiddenRolesNote() string {
	return "Users hold organization roles that the role list lacks (%s). The API may be hiding custom roles: check the console."
}

// HiddenIDs lists the IDs of HiddenRoles.
func (r *Review) HiddenIDs() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(r.HiddenRoles), "[]"), " ", ", ")
}

func (r Report) summary() summary {
	s := summary{
		Time: r.Time.UTC().Truncate(time.Second), Source: r.Source, Workspaces: len(r.Snapshot.Workspaces), Roles: len(r.Roles),
		DormantAfter: model.Duration(r.DormantAfter).String(), NotCollected: []string{},
		Notes: []string{"Only the watched workspaces are covered.", "A grant through a user group may not be listed."},
	}
	for _, role := range r.Roles {
		if s.Findings += len(role.Findings); !role.System {
			s.CustomRoles++
		}
	}
	if r.Snapshot.Organization == nil {
		s.NotCollected = append(s.NotCollected, "Organization roles (collect.organization_roles)")
	}
	if r.Snapshot.Members == nil {
		s.NotCollected = append(s.NotCollected, "Holders, and so unused roles (collect.members)")
	}
	if r.Snapshot.Users == nil {
		s.NotCollected = append(s.NotCollected, "Last logins, and so dormant and inactive holders (collect.users)")
	}
	for _, role := range r.Roles {
		if r.Snapshot.Members != nil && !r.knowsHolders(role) {
			s.NotCollected = append(s.NotCollected, fmt.Sprintf("Holders of role %d, which Quick BI says no longer exists", role.ID))
		}
	}
	if r.HiddenRoles != nil {
		s.Notes = append(s.Notes, fmt.Sprintf(r.HiddenRolesNote(), r.HiddenIDs()))
	}
	return s
}

func (r Report) knowsHolders(role Role) bool {
	_, known := r.View(role.Scope).Holders[role.ID]
	return known
}

func (r Report) holderRows(roles ...Role) (rows int) {
	for _, role := range roles {
		for range r.Holdings(role.Scope, role.ID) {
			rows++
		}
	}
	return rows
}

// allHoldings yields every holder row, and tells Progress how many of the total.
func (r Report) allHoldings(total int) iter.Seq2[Role, Holding] {
	return func(yield func(Role, Holding) bool) {
		done := 0
		for _, role := range r.Roles {
			for h := range r.Holdings(role.Scope, role.ID) {
				if !yield(role, h) {
					return
				}
				if done++; r.Progress != nil && done%10_000 == 0 {
					r.Progress(done, total)
				}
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
