package store

import "github.com/quickbiexporter/quickbi_exporter/internal/access"

// WorkspaceNames returns each name under which a change has a workspace, newest first.
func (r *Reader) WorkspaceNames() (names []access.Named, err error) {
	err = r.eachPart(func(c *conn, _ int64) {
		for name := range c.rows(`SELECT workspace_id, name FROM workspace_names WHERE EXISTS (
				SELECT 1 FROM change_workspaces CROSS JOIN changes ON number = change WHERE workspace_name = workspace_names.id AND organization = ?)
				ORDER BY id DESC`, r.Number) {
			names = append(names, access.Named{ID: name.ColumnText(0), Name: name.ColumnText(1)})
		}
	})
	return names, err
}

// RoleNames returns all the names that each role is known to have had.
func (r *Reader) RoleNames() (map[int64][]string, error) {
	names := map[int64][]string{}
	return names, r.eachPart(func(c *conn, _ int64) {
		for role := range c.rows("SELECT DISTINCT role, role_name FROM changes NOT INDEXED WHERE organization = ? AND role IS NOT NULL", r.Number) {
			names[role.ColumnInt64(0)] = append(names[role.ColumnInt64(0)], c.text(role.ColumnInt64(1)))
		}
		decoder := roleDecoder{}
		for fact := range c.rows("SELECT DISTINCT role, value FROM facts WHERE organization = ? AND kind = ?", r.Number, access.KindRole) {
			role := decoder.decode(c, fact.ColumnInt64(0), fact.ColumnInt64(1))
			names[role.ID] = append(names[role.ID], role.Name)
		}
	})
}

// RoleIDs returns those of all the roles that the history has.
func (r *Reader) RoleIDs() (ids []int64, err error) {
	err = r.readIfAny(func(c *conn) {
		for role := range c.rows("SELECT DISTINCT role FROM facts WHERE organization = ? AND kind = ?", r.Number, access.KindRole) {
			ids = append(ids, role.ColumnInt64(0))
		}
	})
	return ids, err
}
