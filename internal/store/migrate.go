package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/store/version1"
)

// Migration is what it takes to open a store of version 1.
type Migration struct {
	Endpoint  string        // tells which of its histories was shown
	Hold      time.Duration // tells which of its changes are open
	UserNames bool
}

// migrate takes over the last known state of a store of version 1, if there is
// one. The first write copies its changes, and the new file appears only whole.
func (s *Store) migrate(m Migration) (Contents, error) {
	path, now := filepath.Join(s.dir, version1.FileName), time.Now().UTC()
	if isLocked(path) {
		return Contents{}, inUse(s.dir)
	}
	contents, people := Contents{IDs: map[string]bool{}}, map[access.Digest]access.User{}
	var organizations []*history.Organization
	err := m.read(path, now, func(old *version1.State, number int64) {
		organizations = append(organizations, m.adopt(old, number, people))
	}, func(c access.Change) {
		contents.LastChange = c.Number
		if c.Open {
			contents.Open = append(contents.Open, c)
		}
		if now.Sub(c.Time) <= idMemory {
			contents.IDs[c.ID] = true
		}
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Contents{}, nil
	case errors.Is(err, version1.ErrDamaged):
		s.notice = version1Damaged(s.dir, err) // The first write makes a new file, so the next start leaves the old one alone.
		return Contents{}, nil
	case err != nil:
		return Contents{}, explainOpening(err)
	}

	count := contents.LastChange
	s.logger.Info("Migrating the store", "from", path, "to", s.path, "changes", count)
	contents.State = history.New(organizations, people)
	operations := contents.State.Rewrite(now)
	s.saved = count
	s.copied = true
	s.carried = append(s.carried, func(c *conn) {
		var copied int64
		err := m.read(path, now, func(*version1.State, int64) {}, func(change access.Change) {
			c.saveChange(&change)
			copied++
		})
		if errors.Is(err, fs.ErrNotExist) || err == nil && copied != count {
			err = fmt.Errorf("%w (it changed during the migration)", version1.ErrDamaged)
		}
		c.check(err)
		c.performAll(operations)
	})
	return contents, nil
}

// upgrade has the next write bring a file of version 2 up to date, and remove one of version 1 that an earlier release has copied.
func (s *Store) upgrade(state *history.State) {
	s.carried = append(s.carried, func(c *conn) { c.script(fmt.Sprint("PRAGMA user_version = ", newestVersion)) })
	path := filepath.Join(s.dir, version1.FileName)
	err := version1.Read(path, func(old *version1.State) error {
		if !slices.ContainsFunc(state.Organizations, func(org *history.Organization) bool { return isCopyOf(org, old) }) {
			return errors.New("the history does not have all of it")
		}
		return nil
	}, func([]byte) error { return nil })
	s.copied = err == nil
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.logger.Warn("An old store is not in use, and may name people; delete it if you do not need it", "file", path)
	}
}

// isCopyOf reports whether a history began as a copy of an old one, which has not been added to since.
func isCopyOf(org *history.Organization, old *version1.State) bool {
	hasItsChanges := org.Since.Equal(old.Since) && !org.ChangesFrom.After(history.Latest(old.Since, old.Trimmed))
	wasReadSince := func(w version1.Workspace) bool { return w.ReadAt.After(org.StateFrom) }
	return hasItsChanges && !slices.ContainsFunc(old.Workspaces.Workspaces, wasReadSince)
}

func (s *Store) removeVersion1() {
	path := filepath.Join(s.dir, version1.FileName)
	if err := os.Remove(path); err != nil {
		s.logger.Warn("The old store has been copied, but cannot be removed; delete it, as it may name people", "err", err)
	}
}

func version1Damaged(dir string, cause error) error {
	return fmt.Errorf("%s was not migrated, as %w, and a new history was begun; to migrate a backup, stop the exporter, copy it over that file "+
		"and delete %s; otherwise restart to clear this", filepath.Join(dir, version1.FileName), cause, filepath.Join(dir, FileName))
}

// read gives each endpoint an organization's number, and each change its own.
func (m Migration) read(path string, now time.Time, state func(*version1.State, int64), change func(access.Change)) error {
	var organization, number int64
	return version1.Read(path, func(s *version1.State) error {
		organization++
		state(s, organization)
		return nil
	}, func(data []byte) error {
		var old struct {
			access.Change
			version1.Record
		}
		if err := json.Unmarshal(data, &old); err != nil {
			return err
		}
		number++
		c := old.Change
		c.ID = access.DigestOf(old.Record.Subject, strconv.Itoa(old.Repeat)).Hex()
		c.Number, c.Organization = number, organization
		c.SeenIn, c.LastSeen = old.Record.SeenIn, old.Spread
		if !old.Shown.IsZero() {
			c.HeldUntil = old.Shown.Add(m.Hold)
		}
		c.Open = c.HeldUntil.IsZero() || c.HeldUntil.After(now)
		if c.User != nil {
			c.Subject = access.DigestOf(c.User.ID)
		}
		if !m.UserNames {
			c.User = nil
		}
		change(c)
		return nil
	})
}

func (m Migration) adopt(old *version1.State, number int64, people map[access.Digest]access.User) *history.Organization {
	org := history.NewOrganization(number)
	org.Since = old.Since
	org.ChangesFrom = history.Latest(old.Since, old.Trimmed)
	org.RoleChangedAt = old.Spread
	org.Selection = history.Selection{Digest: old.Selection, Discovering: old.Discovering, At: old.ListedAt}
	if old.Discovering {
		org.ListedAt = old.ListedAt
		org.Sources[access.Discovery].ReadAt = old.ListedAt
	}
	for name, scope := range map[access.Scope]version1.Scope{access.WorkspaceScope: old.Workspaces, access.OrganizationScope: old.Organization} {
		maps.Copy(org.Scopes[name].FirstSeen, scope.FirstSeen)
		for _, workspace := range scope.Workspaces {
			w := org.Workspace(workspace.ID)
			w.Name = workspace.Name
			w.Watch = history.Watch{Watched: true, WatchedSince: old.Since}
			w.Roles = slices.Clip(old.Lists[workspace.List])
			if workspace.Stage == "compared" {
				w.Progress.ReadAt = workspace.ReadAt
			} else if workspace.Stage == "arriving" && old.Discovering {
				w.CreatedAfter = workspace.ReadAt
			}
			m.adoptDetails(w, workspace, people)
			for _, readAt := range w.HoldersReadAt {
				org.Scopes[name].MembersSince = old.Since
				org.Sources[access.Members].ReadAt = history.Latest(org.Sources[access.Members].ReadAt, readAt)
			}
			org.ReadAt = history.Latest(org.ReadAt, w.Progress.ReadAt)
		}
	}
	// The configured endpoint is the one that was shown, and else the one that was read last.
	org.Recency = max(org.ReadAt.Unix(), 0)
	if old.Endpoint == m.Endpoint {
		org.Recency += 1 << 40
	}
	return org
}

func (m Migration) adoptDetails(w *history.Workspace, old version1.Workspace, people map[access.Digest]access.User) {
	keepPending := func(s history.Subject, a *version1.Absence) {
		if a != nil {
			w.Pending[s] = history.Moment{After: a.After, Seen: a.Since}
		}
	}
	keepPending(history.Subject{Kind: access.KindWorkspace}, old.Unlisted)
	for _, a := range old.Absent {
		subject := history.Subject{Kind: access.KindPermission, RoleID: a.Role, Permission: a.Permission}
		if a.Key == "" {
			subject.Kind = access.KindRole
		}
		keepPending(subject, &a.Absence)
	}
	for name, s := range old.Settings {
		subject := history.Subject{Kind: access.Kind(name)}
		w.Facts[subject] = &history.Known{Value: strconv.FormatBool(s.On), ReadAt: s.ReadAt}
		keepPending(subject, s.Absent)
	}
	for roleID, list := range old.Holders {
		holders := make(map[access.Digest]history.Moment, len(list.Users))
		for digest, user := range list.Users {
			person := access.ParseDigest(digest)
			holders[person] = history.Moment{Seen: cmp.Or(list.ReadAt, time.Now())}
			if user.User != nil && m.UserNames {
				people[person] = access.User{Named: access.Named(*user.User)}
			}
			keepPending(history.Subject{Kind: access.KindHolder, RoleID: roleID, Digest: person}, user.Absent)
		}
		w.HoldersReadAt[roleID] = list.ReadAt
		if len(holders) > 0 {
			w.Holders[roleID] = holders
		}
	}
}
