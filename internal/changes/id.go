package changes

import (
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// idSource gives each change an ID that no other has, and that a replica gives it
// too, although that sees it at another time and perhaps in another workspace first.
// The ID is a digest of what changed, the day, and how often that has happened on it.
type idSource struct {
	day  string
	used map[string]bool
}

// Replicas that see a change on either side of a day's end alert twice, so a day
// ends at 20:00 UTC, which is 04:00 in China.
const dayOffset = 4 * time.Hour

// next takes the role as it was before the change.
func (s *idSource) next(c *Change, before access.Role) string {
	day := c.Time.Add(dayOffset).UTC().Format(time.DateOnly)
	if s.used == nil || s.day != "" && s.day < day {
		s.used = map[string]bool{}
	}
	s.day = day

	t := topicOf(c)
	parts := []string{day, string(c.Kind), string(t.scope), t.role, t.name, t.key, t.action, c.Setting, strconv.FormatInt(int64(c.Subject), 10)}
	if c.Enabled != nil {
		parts = append(parts, strconv.FormatBool(*c.Enabled))
	}
	if spreads(c) {
		// Where a change shows first differs between replicas. Which workspaces had
		// the role, permission or name before it does not, even in a new store.
		for _, copied := range before.Copies {
			hadPermission := c.AuthKey == "" || access.Has(copied.Permissions, c.Permission())
			hadName := t.name == "" || copied.Name == t.name
			if hadPermission && hadName {
				parts = append(parts, string(access.KeyOf(copied.Workspace.ID)))
			}
		}
	} else if len(c.Workspaces) > 0 {
		parts = append(parts, string(access.KeyOf(c.Workspaces[0].ID)))
	}
	subject := access.DigestOf(parts...).Hex()
	for repeat := 0; ; repeat++ {
		if id := access.DigestOf(subject, strconv.Itoa(repeat)).Hex(); !s.used[id] {
			s.used[id] = true
			return id
		}
	}
}
