package store

import (
	"fmt"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Spell is a time for which someone held a role, or a work was public.
type Spell struct {
	Role      int64
	Workspace access.WorkspaceKey
	Ended     time.Time // when it was first seen to be gone; zero if that is not recorded
}

// Spells returns those of some holders or public works, by their digests.
func (r *Reader) Spells(kind access.Kind, subjects []access.Digest) (map[access.Digest][]Spell, error) {
	const columns = "SELECT role, workspace, ended FROM facts "
	spells := map[access.Digest][]Spell{}
	if len(subjects) == 0 {
		return spells, nil
	}
	file, _, _ := r.written()
	if file == (stamp{}) {
		return spells, nil
	}
	return spells, r.read(file, func(c *conn) {
		query := columns + "INDEXED BY facts_by_person WHERE kind = 'holder' AND organization = ?1 AND person = ?2"
		if kind != access.KindHolder {
			query = fmt.Sprintf(columns+"WHERE kind = '%s' AND organization = ?1 AND role = 0 AND workspace = %d AND person = ?2", kind, c.findText(""))
		}
		for _, subject := range slices.Compact(slices.Sorted(slices.Values(subjects))) {
			for row := range c.rows(query, r.Number, subject) {
				spells[subject] = append(spells[subject], Spell{row.ColumnInt64(0), c.key(row.ColumnInt64(1)), row.time(2)})
			}
		}
	})
}
