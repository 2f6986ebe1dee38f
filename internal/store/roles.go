package store

import (
	"cmp"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// roleValue is the value of a role's fact.
type roleValue struct {
	Name        string      `json:"name"`
	System      bool        `json:"system"`
	Permissions [][2]string `json:"permissions"`
}

func encodeRole(role apiclient.Role) string {
	v := roleValue{Name: role.Name, System: role.System}
	for _, p := range role.Permissions {
		v.Permissions = append(v.Permissions, [2]string{p.Key, p.Action})
	}
	return encode(v)
}

// roleDecoder decodes each value once, so that equal roles share their permissions.
type roleDecoder map[int64]apiclient.Role

func (d roleDecoder) decode(c *conn, roleID, value int64) apiclient.Role {
	role, found := d[value]
	if !found {
		var v roleValue
		c.decode(c.text(value), &v)
		role = apiclient.Role{Name: v.Name, System: v.System}
		for _, p := range v.Permissions {
			role.Permissions = append(role.Permissions, apiclient.Permission{Key: p[0], Action: p[1]})
		}
		d[value] = role
	}
	role.ID = roleID
	return role
}

func roleFact(place history.Place, roleID int64) history.FactID {
	return history.FactID{Place: place, Kind: access.KindRole, Role: roleID}
}

// amendRole takes a part from each version of a role since the loss was first seen. Gains since then stay.
func (c *conn) amendRole(amend history.AmendRole) {
	type version struct {
		serial, value int64
		began         time.Time
	}
	f := roleFact(amend.Place, amend.Loss.RoleID)
	var newestFirst []version
	for r := range c.rowsOn(f, "SELECT serial, value, began FROM facts WHERE (ended IS NULL OR ended > ?6) AND "+sameFact+" ORDER BY serial DESC", amend.Moment.Seen) {
		newestFirst = append(newestFirst, version{r.ColumnInt64(0), r.ColumnInt64(1), r.time(2)})
	}
	const thatVersion = " WHERE serial = ?6 AND " + sameFact
	for _, v := range newestFirst {
		amended := c.textID(encodeRole(amend.Loss.LostFrom(roleDecoder{}.decode(c, f.Role, v.value))))
		// Each moves up, which makes room to split the one during which it happened.
		c.execOn(f, "UPDATE facts SET serial = serial + 1, value = ?7"+thatVersion, v.serial, amended)
		if v.began.Before(amend.Moment.Seen) {
			after := cmp.Or(amend.Moment.After, amend.Moment.Seen)
			c.execOn(f, "INSERT INTO facts SELECT ?1, ?2, ?3, ?4, ?5, serial - 1, ?7, began_after, began, ?8, ?9 FROM facts"+thatVersion,
				v.serial+1, v.value, after, amend.Moment.Seen)
			c.execOn(f, "UPDATE facts SET began_after = ?7, began = ?8"+thatVersion, v.serial+1, amend.Moment.After, amend.Moment.Seen)
		}
	}
}
