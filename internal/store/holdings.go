package store

import (
	"fmt"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// Holding is a time for which someone held a role, or a work was public.
type Holding struct {
	Role      apiclient.Role // only its ID, until NameRoles
	Workspace access.WorkspaceKey
	Began     history.Moment
	Ended     time.Time // when it was first seen to be gone; zero if that is not recorded
}

// Holdings returns those of some holders or public works, by their digests.
func (r *Reader) Holdings(kind access.Kind, subjects []access.Digest) (map[access.Digest][]Holding, error) {
	const columns = "SELECT role, workspace, began_after, began, ended FROM facts "
	holdings := map[access.Digest][]Holding{}
	if len(subjects) == 0 {
		return holdings, nil
	}
	return holdings, r.readIfAny(func(c *conn) {
		query := columns + "INDEXED BY facts_by_person WHERE kind = 'holder' AND organization = ?1 AND person = ?2"
		if kind != access.KindHolder {
			query = fmt.Sprintf(columns+"WHERE kind = '%s' AND organization = ?1 AND role = 0 AND workspace = %d AND person = ?2", kind, c.findText(""))
		}
		for _, subject := range slices.Compact(slices.Sorted(slices.Values(subjects))) {
			for row := range c.rows(query, r.Number, subject) {
				holding := Holding{apiclient.Role{ID: row.ColumnInt64(0)}, c.key(row.ColumnInt64(1)), row.moment(2), row.time(4)}
				holdings[subject] = append(holdings[subject], holding)
			}
		}
	})
}

// NameRoles gives holdings their roles as their workspaces last had them, where the history knows that.
func (r *Reader) NameRoles(holdings []Holding) error {
	return r.readIfAny(func(c *conn) {
		decoder := roleDecoder{}
		for i := range holdings {
			h := &holdings[i]
			for row := range c.rows("SELECT value FROM facts WHERE organization = ? AND kind = 'role' AND role = ? AND workspace = ? ORDER BY serial DESC LIMIT 1",
				r.Number, h.Role.ID, c.findText(string(h.Workspace))) {
				h.Role = decoder.decode(c, h.Role.ID, row.ColumnInt64(0))
			}
		}
	})
}

// readIfAny is read, for a question to which a history with no file has no answer.
func (r *Reader) readIfAny(work func(*conn)) error {
	file, _, _ := r.written()
	if file == (stamp{}) {
		return nil
	}
	return r.read(file, work)
}
