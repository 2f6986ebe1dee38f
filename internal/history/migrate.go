package history

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history/version1"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// migrate takes over the last known state of a store of version 1, if there is
// one. The first write copies its changes, and the new file appears only whole.
func (h *History) migrate(recent *Recent) error {
	s, now := h.store, time.Now().UTC()
	path := filepath.Join(s.dir, version1.FileName)
	recent.IDs = map[string]bool{}
	options := h.options
	err := readVersion1(path, options, now, h.adoptVersion1, func(c Change) {
		if h.lastChange = c.Number; c.Open {
			recent.Open = append(recent.Open, c)
		}
		if now.Sub(c.Time) <= idMemory {
			recent.IDs[c.ID] = true
		}
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case errors.Is(err, version1.ErrInUse):
		return inUse(s.dir)
	case errors.Is(err, version1.ErrDamaged):
		h.organizations, h.lastChange, *recent, s.notice = nil, 0, Recent{}, version1Damaged(s.dir, err)
		clear(h.people)
		h.write(func(*conn) {}) // With a new file, the next start leaves the old one alone.
		return nil
	case err != nil:
		return explainOpening(err)
	}

	h.logger.Info("Migrating the store; the old file stays", "from", path, "to", s.path, "changes", h.lastChange)
	count := h.lastChange
	h.write(func(c *conn) {
		var copied int64
		err := readVersion1(path, options, now, func(*version1.State, int64) {}, func(change Change) {
			c.saveChange(&change)
			copied++
		})
		if errors.Is(err, fs.ErrNotExist) || err == nil && copied != count {
			err = fmt.Errorf("%w (it changed during the migration)", version1.ErrDamaged)
		}
		c.check(err)
	})
	s.saved, h.named = count, true
	h.rewrite(now)
	return nil
}

func version1Damaged(dir string, cause error) error {
	return fmt.Errorf("%s was not migrated, as %w, and a new history was begun; to migrate a backup, stop the exporter, copy it over that file "+
		"and delete %s; otherwise restart to clear this", filepath.Join(dir, version1.FileName), cause, filepath.Join(dir, FileName))
}

// readVersion1 gives each endpoint an organization's number, and each change its own.
func readVersion1(path string, options Options, now time.Time, state func(*version1.State, int64), change func(Change)) error {
	var organization, number int64
	return version1.Read(path, func(s *version1.State) error {
		organization++
		state(s, organization)
		return nil
	}, func(data []byte) error {
		var old struct {
			Change
			version1.Record
		}
		if err := json.Unmarshal(data, &old); err != nil {
			return err
		}
		number++
		c := old.Change
		c.ID, c.Number, c.Organization = Digest(old.Subject, strconv.Itoa(old.Repeat)), number, organization
		if c.SeenIn, c.LastSeen = old.Record.SeenIn, old.Spread; !old.Shown.IsZero() {
			c.HeldUntil = old.Shown.Add(options.Hold)
		}
		if c.Open = c.HeldUntil.IsZero() || c.HeldUntil.After(now); c.User != nil {
			c.Person = PersonOf(c.User.ID)
		}
		if !options.UserNames {
			c.User = nil
		}
		change(c)
		return nil
	})
}

func (h *History) adoptVersion1(s *version1.State, number int64) {
	o := newOrganization(number)
	o.Since, o.ChangesFrom, o.RoleChangedAt = s.Since, latest(s.Since, s.Trimmed), s.Spread
	if o.Selection, o.Discovering, o.SelectedAt = s.Selection, s.Discovering, s.ListedAt; s.Discovering {
		o.ListedAt, o.Sources[inventory.Discovery].ReadAt = s.ListedAt, s.ListedAt
	}
	for name, scope := range map[inventory.Scope]version1.Scope{inventory.WorkspaceScope: s.Workspaces, inventory.OrganizationScope: s.Organization} {
		if scope.FirstSeen != nil {
			o.Scopes[name].FirstSeen = scope.FirstSeen
		}
		for _, old := range scope.Workspaces {
			w := o.workspace(old.ID)
			w.Name, w.Watched, w.WatchedSince, w.roles = old.Name, true, s.Since, slices.Clip(s.Lists[old.List])
			if old.Stage == "compared" {
				w.ReadAt = old.ReadAt
			} else if old.Stage == "arriving" && s.Discovering {
				w.CreatedAfter = old.ReadAt
			}
			h.adoptDetails(w, old)
			for _, readAt := range w.HoldersReadAt {
				members := o.Sources[inventory.Members]
				o.Scopes[name].MembersSince, members.ReadAt = s.Since, latest(members.ReadAt, readAt)
			}
			o.ReadAt = latest(o.ReadAt, w.ReadAt)
		}
	}
	// The configured endpoint is the one that was shown, and else the one that was read last.
	if o.Turn = max(o.ReadAt.Unix(), 0); s.Endpoint == h.options.Collector.API.Endpoint {
		o.Turn += 1 << 40
	}
	h.organizations = append(h.organizations, o)
}

func (h *History) adoptDetails(w *workspace, old version1.Workspace) {
	wait := func(s Subject, a *version1.Absence) {
		if a != nil {
			w.Unconfirmed.note(s, Moment{a.After, a.Since})
		}
	}
	wait(Subject{Kind: Workspace}, old.Unlisted)
	for _, a := range old.Absent {
		subject := Subject{Kind: Permission, RoleID: a.Role, Permission: a.Permission}
		if a.Key == "" {
			subject.Kind = Role
		}
		wait(subject, &a.Absence)
	}
	for name, s := range old.Settings {
		w.Switches[Kind(name)] = &setting{s.On, s.ReadAt}
		wait(Subject{Kind: Kind(name)}, s.Absent)
	}
	for roleID, list := range old.Holders {
		holders := make(map[Person]Moment, len(list.Users))
		for digest, user := range list.Users {
			person := Person(parseDigest(digest))
			if holders[person] = (Moment{Seen: cmp.Or(list.ReadAt, time.Now())}); user.User != nil && h.options.UserNames {
				h.people[person] = identity{Named: Named(*user.User)}
			}
			wait(Subject{Kind: Holder, RoleID: roleID, Person: person}, user.Absent)
		}
		w.HoldersReadAt[roleID] = list.ReadAt
		w.setHolders(roleID, holders)
	}
}
