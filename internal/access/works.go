package access

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"
)

// Work is a work with a public link. Its JSON is served on /public.
type Work struct {
	ID            string    `json:"work_id"`
	Name          string    `json:"work_name"`
	Type          string    `json:"work_type"`
	WorkspaceID   string    `json:"workspace_id"`
	WorkspaceName string    `json:"workspace_name"`
	Team          string    `json:"workspace_team,omitempty"`
	Owner         *Named    `json:"owner,omitempty"`
	Since         time.Time `json:"since,omitzero"`   // zero if it was public at the first read
	Expires       time.Time `json:"expires,omitzero"` // zero if no end is known
	Uncertain     bool      `json:"uncertain,omitempty"`
}

// workValue is the value of a work's fact, and so part of the store's format.
type workValue struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Type      string    `json:"type"`
	Workspace Named     `json:"workspace"`
	Expires   time.Time `json:"expires,omitzero"`
	Owner     Digest    `json:"person,omitempty"`
}

// WorkSubject returns the subject of a work's fact.
func WorkSubject(id string) Digest { return DigestOf("work", id) }

// Fact returns the fact that the work is public. It is the organization's, whichever workspaces are watched.
func (w Work) Fact() Fact {
	fact := Fact{Kind: KindPublicWork, Subject: WorkSubject(w.ID)}
	value := workValue{ID: w.ID, Name: w.Name, Type: w.Type, Workspace: Named{w.WorkspaceID, w.WorkspaceName}, Expires: w.Expires.UTC()}
	if w.Owner != nil {
		fact.Person = &User{Named: Named{ID: w.Owner.ID}, Account: w.Owner.Name}
		value.Owner = DigestOf(w.Owner.ID)
	}
	data, _ := json.Marshal(value) // Replies have no time that JSON cannot hold.
	fact.Value = string(data)
	return fact
}

func workIn(f Fact) (value workValue) {
	_ = json.Unmarshal([]byte(f.Value), &value) // Fact wrote it.
	return value
}

// WorkID returns the ID of the work that a fact is about.
func WorkID(f Fact) string { return workIn(f).ID }

func hasExpired(f Fact, at time.Time) bool {
	expires := workIn(f).Expires
	return !expires.IsZero() && !expires.After(at)
}

func describeWork(f Fact, c *Change) {
	value := workIn(f)
	c.WorkID = value.ID
	c.WorkName = value.Name
	c.WorkType = value.Type
	if value.Workspace.ID != "" {
		c.Scope = WorkspaceScope
		c.Workspaces = []Named{value.Workspace}
	}
}

func restoreWork(i *Inventory, past PastFact) {
	value := workIn(past.Fact)
	w := Work{
		ID: value.ID, Name: value.Name, Type: value.Type, WorkspaceID: value.Workspace.ID, WorkspaceName: value.Workspace.Name,
		Since: past.Since, Expires: value.Expires, Uncertain: past.Uncertain,
	}
	if owner := past.Name(value.Owner); owner.ID != "" {
		w.Owner = &Named{owner.ID, cmp.Or(owner.Account, owner.Name)}
	}
	i.Works = append(i.Works, w)
}

// KnowsWorks reports whether there is a list of works to go by. The gaps say if it is partial.
func (i *Inventory) KnowsWorks() bool {
	return i.Collects(PublicWorks) && i.Sources[PublicWorks].Answers() && !slices.ContainsFunc(PublicWorks.Spec().Doubts, i.Doubted)
}
