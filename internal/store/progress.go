package store

import (
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// This file has the JSON in the columns "progress", which is part of the format.
// What it lacks of the state is loaded from the facts that have not ended.

type storedMoment struct {
	After time.Time `json:"after,omitzero"`
	Seen  time.Time `json:"seen"`
}

type storedProgress struct {
	ReadAt time.Time `json:"read_at,omitzero"`
	Gap    string    `json:"gap,omitempty"`
}

type storedSummary struct {
	ID          string        `json:"id,omitempty"`
	Since       time.Time     `json:"since,omitzero"`
	ChangesFrom time.Time     `json:"changes_from,omitzero"`
	StateFrom   time.Time     `json:"state_from,omitzero"`
	ReadAt      time.Time     `json:"read_at,omitzero"`
	DueWithin   time.Duration `json:"due_within"`
	Ambiguous   bool          `json:"ambiguous,omitempty"`
}

type storedOrganization struct {
	storedSummary
	Recency       int64                            `json:"turn"`
	Caller        string                           `json:"caller,omitempty"`
	TrimAfter     time.Time                        `json:"trim_after,omitzero"`
	Selection     string                           `json:"selection,omitempty"`
	Discovering   bool                             `json:"discovering,omitempty"`
	SelectedAt    time.Time                        `json:"selected_at,omitzero"`
	ListedAt      time.Time                        `json:"listed_at,omitzero"`
	Unwatched     map[access.WorkspaceKey]bool     `json:"unwatched"`
	Scopes        map[access.Scope]storedScope     `json:"scopes"`
	Sources       map[access.Source]storedProgress `json:"sources"`
	RoleChangedAt time.Time                        `json:"role_changed_at,omitzero"`
	Deactivated   []storedLoss                     `json:"deactivated,omitempty"`
}

type storedScope struct {
	FirstSeen    map[int64]time.Time `json:"first_seen"`
	MembersSince time.Time           `json:"members_since,omitzero"`
	ListReadAt   map[int64]time.Time `json:"list_read_at"`
}

type storedWatch struct {
	Watched      bool      `json:"watched"`
	WatchedSince time.Time `json:"watched_since,omitzero"`
	LeftAt       time.Time `json:"left_at,omitzero"`
	Deleted      bool      `json:"deleted,omitempty"`
	CreatedAfter time.Time `json:"created_after,omitzero"`
}

type storedWorkspace struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	storedProgress
	storedWatch
	PermissionsReadAt time.Time                    `json:"permissions_read_at,omitzero"`
	RolesChanged      storedMoment                 `json:"roles_changed,omitzero"`
	Switches          map[access.Kind]storedSwitch `json:"switches,omitempty"`
	HoldersReadAt     map[int64]time.Time          `json:"holders_read_at,omitempty"`
	Unconfirmed       []storedLoss                 `json:"unconfirmed,omitempty"`
}

type storedSwitch struct {
	On     bool      `json:"on"`
	ReadAt time.Time `json:"read_at"`
}

// storedLoss is a pending loss.
type storedLoss struct {
	Kind       access.Kind      `json:"kind"`
	Role       int64            `json:"role,omitempty"`
	Permission storedPermission `json:"permission,omitzero"`
	Name       string           `json:"name,omitempty"`
	Subject    access.Digest    `json:"person,omitempty"`
	storedMoment
}

type storedPermission struct {
	Key    string `json:"Key"`
	Action string `json:"Action"`
}

// pendingLosses returns a workspace's. The format keeps deactivations apart, in the organization's row.
func pendingLosses(w *history.Workspace) (deactivations, others []storedLoss) {
	for _, s := range slices.SortedFunc(maps.Keys(w.Pending), history.Subject.Compare) {
		loss := storedLoss{s.Kind, s.RoleID, storedPermission(s.Permission), s.Name, s.Digest, storedMoment(w.Pending[s])}
		if s.Kind == access.KindInactive {
			deactivations = append(deactivations, loss)
		} else {
			others = append(others, loss)
		}
	}
	return deactivations, others
}

func loadLosses(w *history.Workspace, losses []storedLoss) {
	for _, loss := range losses {
		subject := history.Subject{Kind: loss.Kind, RoleID: loss.Role, Permission: apiclient.Permission(loss.Permission), Name: loss.Name, Digest: loss.Subject}
		w.Pending[subject] = history.Moment(loss.storedMoment)
	}
}

func saveOrganization(org *history.Organization) func(*conn) {
	stored := storedOrganization{
		storedSummary: storedSummary(org.Summary), Recency: org.Recency, Caller: org.Caller, TrimAfter: org.TrimAfter,
		Selection: org.Selection.Digest, Discovering: org.Selection.Discovering, SelectedAt: org.Selection.At,
		ListedAt: org.ListedAt, Unwatched: org.Unwatched, RoleChangedAt: org.RoleChangedAt,
		Scopes: map[access.Scope]storedScope{}, Sources: map[access.Source]storedProgress{},
	}
	for name, scope := range org.Scopes {
		stored.Scopes[name] = storedScope{scope.FirstSeen, scope.MembersSince, scope.ListReadAt}
	}
	for source, progress := range org.Sources {
		stored.Sources[source] = storedProgress(*progress)
	}
	stored.Deactivated, _ = pendingLosses(org.Workspace(""))
	number, progress := org.Number, encode(stored)
	return func(c *conn) {
		c.exec("INSERT OR REPLACE INTO organizations VALUES (?, ?)", number, progress)
	}
}

func (stored *storedOrganization) load(number int64) *history.Organization {
	org := history.NewOrganization(number)
	org.Summary = history.Summary(stored.storedSummary)
	org.Recency = stored.Recency
	org.Caller = stored.Caller
	org.TrimAfter = stored.TrimAfter
	org.Selection = history.Selection{Digest: stored.Selection, Discovering: stored.Discovering, At: stored.SelectedAt}
	org.ListedAt = stored.ListedAt
	org.Unwatched = stored.Unwatched
	org.RoleChangedAt = stored.RoleChangedAt
	for name, scope := range org.Scopes {
		scope.MembersSince = stored.Scopes[name].MembersSince
		maps.Copy(scope.FirstSeen, stored.Scopes[name].FirstSeen)
		maps.Copy(scope.ListReadAt, stored.Scopes[name].ListReadAt)
	}
	for source, progress := range stored.Sources {
		org.Sources[source] = new(history.Progress(progress))
	}
	loadLosses(org.Workspace(""), stored.Deactivated)
	return org
}

func saveWorkspace(w *history.Workspace) func(*conn) {
	stored := storedWorkspace{
		ID: w.ID, Name: w.Name, storedProgress: storedProgress(w.Progress), storedWatch: storedWatch(w.Watch),
		PermissionsReadAt: w.PermissionsReadAt, RolesChanged: storedMoment(w.RolesChanged), HoldersReadAt: w.HoldersReadAt,
		Switches: map[access.Kind]storedSwitch{},
	}
	for _, kind := range []access.Kind{access.KindPublicLinks, access.KindSharing} {
		if known := w.Facts[history.Subject{Kind: kind}]; known != nil {
			stored.Switches[kind] = storedSwitch{known.Value == "true", known.ReadAt}
		}
	}
	_, stored.Unconfirmed = pendingLosses(w)
	place, progress := w.Place, encode(stored)
	return func(c *conn) {
		c.exec("INSERT OR REPLACE INTO workspaces VALUES (?, ?, ?)", place.Organization, place.Key, progress)
	}
}

func (stored *storedWorkspace) load(w *history.Workspace) {
	w.Named = access.Named{ID: stored.ID, Name: stored.Name}
	w.Progress = history.Progress(stored.storedProgress)
	w.Watch = history.Watch(stored.storedWatch)
	w.PermissionsReadAt = stored.PermissionsReadAt
	w.RolesChanged = history.Moment(stored.RolesChanged)
	maps.Copy(w.HoldersReadAt, stored.HoldersReadAt)
	for kind, s := range stored.Switches {
		w.Facts[history.Subject{Kind: kind}] = &history.Known{Value: strconv.FormatBool(s.On), ReadAt: s.ReadAt}
	}
	loadLosses(w, stored.Unconfirmed)
}
