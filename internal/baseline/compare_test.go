package baseline

import (
	"bytes"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil { // The command line can choose another.
		panic(err)
	}
	m.Run()
}

func current(roles ...apiclient.Role) collector.RoleList {
	return collector.RoleList{Status: collector.Status{LastSuccess: time.Now()}, Known: true, Roles: roles}
}

func awkwardText() *rapid.Generator[string] {
	return rapid.OneOf(
		rapid.SampledFrom([]string{"cube", "edit", "list", "null", "~", "no", "1", "a: b", "# c", "- d", "e：f", "****", " g ", "\x1b[2J", "\u2028", "<<"}),
		rapid.StringN(1, 12, -1),
	)
}

// drawSnapshot draws workspaces that share role IDs but not always permissions.
func drawSnapshot(t *rapid.T) *collector.Snapshot {
	ids := rapid.SliceOfNDistinct(rapid.Int64(), 1, 5, rapid.ID).Draw(t, "ids")
	slices.Sort(ids)
	words := rapid.SampledFrom(rapid.SliceOfN(awkwardText(), 1, 3).Draw(t, "words"))
	drawRoles := func(actions *rapid.Generator[string]) collector.RoleList {
		var roles []apiclient.Role
		for i, id := range ids {
			if i > 0 && rapid.Bool().Draw(t, "absent") {
				continue
			}
			role := apiclient.Role{ID: id, Name: awkwardText().Draw(t, "name"), System: id%2 == 0}
			least := 0
			if role.System { // Presets without permissions are a reply that cannot be true.
				least = 1
			}
			for range rapid.IntRange(least, 5).Draw(t, "permissions") {
				role.Permissions = append(role.Permissions, apiclient.Permission{Key: words.Draw(t, "key"), Action: actions.Draw(t, "action")})
			}
			role.Permissions = access.Normalize(role.Permissions)
			roles = append(roles, role)
		}
		return current(roles...)
	}
	s := &collector.Snapshot{Organization: new(drawRoles(rapid.Just("")))}
	for i := range rapid.IntRange(1, 4).Draw(t, "workspaces") {
		s.Workspaces = append(s.Workspaces, collector.Workspace{ID: fmt.Sprint("W", i), RoleList: drawRoles(words)})
	}
	return s
}

// throughFile approves s by way of the file format.
func throughFile(t *rapid.T, s *collector.Snapshot) *Baseline {
	data := FromSnapshot(s).Marshal()
	b, _, err := Parse("b.yml", data)
	if err != nil || !bytes.Equal(b.Marshal(), data) {
		t.Fatalf("%v after writing\n%s", err, data)
	}
	return b
}

func TestAnyRolesAreInSyncWithTheirOwnBaseline(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSnapshot(t)
		b := throughFile(t, s)
		s.Workspaces[0].Roles[0].Name += " renamed"
		if report := b.Compare(polled.Inventory(s)); !report.InSync() {
			t.Fatalf("%+v", report)
		}
	})
}

func TestAnySingleChangeIsReportedOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSnapshot(t)
		b := throughFile(t, s)

		want := access.Difference{Scope: access.OrganizationScope}
		list, scope, action := s.Organization, []*collector.RoleList{s.Organization}, ""
		if i := rapid.IntRange(-1, len(s.Workspaces)-1).Draw(t, "place"); i >= 0 {
			want = access.Difference{Scope: access.WorkspaceScope, Workspaces: []apiclient.Workspace{{ID: s.Workspaces[i].ID}}}
			list, scope, action = &s.Workspaces[i].RoleList, nil, "edit"
			for j := range s.Workspaces {
				scope = append(scope, &s.Workspaces[j].RoleList)
			}
		}
		role := &list.Roles[rapid.IntRange(0, len(list.Roles)-1).Draw(t, "role")]
		want.RoleID = role.ID
		merged := slices.Concat(b.WorkspaceRoles, b.OrganizationRoles)

		switch want.Change = rapid.SampledFrom([]access.ChangeKind{access.RoleAdded, access.RoleRemoved, access.PermissionAdded, access.PermissionRemoved}).Draw(t, "change"); want.Change {
		case access.RoleAdded:
			want.RoleID = rapid.Int64().Filter(func(id int64) bool {
				return !slices.ContainsFunc(merged, func(r Role) bool { return r.ID == id })
			}).Draw(t, "id")
			list.Roles = append(list.Roles, apiclient.Role{ID: want.RoleID, Permissions: role.Permissions})
		case access.RoleRemoved:
			want.Workspaces = nil
			for _, l := range scope {
				l.Roles = slices.DeleteFunc(l.Roles, func(r apiclient.Role) bool { return r.ID == want.RoleID })
			}
		case access.PermissionAdded:
			// Prefer one that the role has elsewhere, which the union would hide.
			want.Permission = apiclient.Permission{Key: "a permission that is new", Action: action}
			for _, live := range polled.Inventory(s).Workspace.Roles {
				if lacks := access.Subtract(live.Permissions, role.Permissions); live.ID == role.ID && action != "" && len(lacks) > 0 {
					want.Permission = lacks[0]
				}
			}
			role.Permissions = access.Normalize(append(slices.Clone(role.Permissions), want.Permission))
		case access.PermissionRemoved:
			if len(role.Permissions) == 0 {
				t.Skip("nothing to remove")
			}
			want.Permission = rapid.SampledFrom(role.Permissions).Draw(t, "permission")
			role.Permissions = access.Subtract(role.Permissions, []apiclient.Permission{want.Permission})
		}

		report := b.Compare(polled.Inventory(s))
		if len(report.Differences) != 1 || report.InSync() {
			t.Fatalf("got %+v, want only %+v", report, want)
		}
		want.RoleName = report.Differences[0].RoleName
		if got := report.Differences[0]; fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestMissingDataIsNeitherARemovalNorInSync(t *testing.T) {
	failure := collector.Status{Err: &apiclient.Error{}}
	for name, tt := range map[string]struct {
		spoil func(*collector.Snapshot)
		want  string
	}{
		"workspace without data": {func(s *collector.Snapshot) { s.Workspaces[1].RoleList = collector.RoleList{Status: failure} }, ""},
		"workspace on old data":  {func(s *collector.Snapshot) { s.Workspaces[1].Err = failure.Err }, ""},
		"never discovered":       {func(s *collector.Snapshot) { s.Workspaces, s.Discovery = s.Workspaces[:1], &failure }, ""},
		"nothing watched":        {func(s *collector.Snapshot) { s.Workspaces = nil }, ""},
		"organization failing":   {func(s *collector.Snapshot) { s.Organization = &collector.RoleList{Status: failure} }, ""},
		"organization off":       {func(s *collector.Snapshot) { s.Organization = nil }, ""},
		"additions still show": {func(s *collector.Snapshot) {
			s.Workspaces[0].RoleList, s.Workspaces[1].RoleList = current(apiclient.Role{ID: 9}), collector.RoleList{}
		}, "role_added 9"},
		"another type is another role": {func(s *collector.Snapshot) { s.Workspaces[0].Roles[0].System = false }, "role_added 1"},
	} {
		s := &collector.Snapshot{
			Workspaces:   []collector.Workspace{{ID: "a", RoleList: current(apiclient.Role{ID: 1, System: true})}, {ID: "b", RoleList: current(apiclient.Role{ID: 2})}},
			Organization: new(current(apiclient.Role{ID: 3})),
		}
		b := FromSnapshot(s)
		tt.spoil(s)
		report := b.Compare(polled.Inventory(s))
		var got []string
		for _, d := range report.Differences {
			got = append(got, fmt.Sprint(d.Change, " ", d.RoleID))
		}
		if report.InSync() || strings.Join(got, ", ") != tt.want {
			t.Errorf("%s: %+v", name, report)
		}
	}
}
