package simtest

import (
	"fmt"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// Roles returns a few custom roles with awkward names.
func (d Dice) Roles() []simulator.Role {
	roles := []simulator.Role{}
	for _, id := range d.Some(5, 3) {
		role := simulator.Role{ID: int64(id), Name: fmt.Sprint("名\"\n", d.IntN(1e9))}
		for _, key := range d.Some(4, 2) {
			role.Grants = append(role.Grants, simulator.Allow(fmt.Sprint("key", key), "edit"))
		}
		roles = append(roles, role)
	}
	return roles
}
