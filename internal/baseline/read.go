package baseline

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
	"github.com/quickbiexporter/quickbi_exporter/internal/yamlfile"
)

const (
	formatVersion = 1
	maxBytes      = 16 << 20
)

type node = yamlfile.Node

// Load reads the baseline file at path.
func Load(path string) (b *Baseline, warnings []string, err error) {
	data, err := usertext.ReadFile(path, maxBytes)
	if err != nil {
		return nil, nil, fmt.Errorf(`reading the baseline: %w; write one with "quickbi_exporter baseline --output=FILE"`, err)
	}
	return Parse(path, data)
}

// Parse reads a baseline. The name is for messages.
func Parse(name string, data []byte) (b *Baseline, warnings []string, err error) {
	file, root := yamlfile.Parse(name, data, maxBytes)
	root.CheckVersion(formatVersion, `a baseline starts with "version: 1", and "quickbi_exporter baseline" writes one`)
	if err := file.Err(); err != nil {
		return nil, nil, err
	}

	b = &Baseline{}
	root.Read(yamlfile.Fields{
		"version":            func(node) {},
		"workspace_roles":    func(n node) { b.WorkspaceRoles = readRoles(n, access.WorkspaceScope) },
		"organization_roles": func(n node) { b.OrganizationRoles = readRoles(n, access.OrganizationScope) },
	})
	if err := file.Err(); err != nil {
		return nil, nil, err
	}
	return b, file.Warnings, nil
}

func readRoles(list node, scope access.Scope) []Role {
	var roles []Role
	seen := map[int64]bool{}
	for _, item := range list.Items() {
		var role Role
		var hasID, hasType bool
		fields := yamlfile.Fields{
			"id":          func(n node) { role.ID, hasID = readID(n), true },
			"name":        func(n node) { role.Name = n.Verbatim() },
			"type":        func(n node) { role.System, hasType = readIsSystem(n), true },
			"permissions": func(n node) { role.Permissions = readKeys(n) },
		}
		if scope == access.WorkspaceScope {
			fields["permissions"] = func(n node) { role.Permissions = readActionsByKey(n) }
			fields["missing_in"] = func(n node) { role.MissingIn = readMissingIn(n) }
		}
		item.Read(fields)
		switch {
		case !hasID || !hasType:
			item.Fail("the role is incomplete; give it an id and a type")
		case seen[role.ID]:
			item.Fail("role %d is listed twice; merge the two entries", role.ID)
		}
		seen[role.ID] = true
		roles = append(roles, role)
	}
	slices.SortFunc(roles, func(a, b Role) int { return cmp.Compare(a.ID, b.ID) })
	return roles
}

func readID(n node) int64 {
	if strings.Contains(n.Text(), "*") {
		n.Fail(yamlfile.MaskedProblem)
		return 0
	}
	return n.Int(math.MinInt64, math.MaxInt64)
}

func readIsSystem(n node) bool {
	roleType := strings.ToLower(n.Text())
	if roleType != "system" && roleType != "custom" {
		n.Fail("write system or custom")
	}
	return roleType == "system"
}

func readKeys(list node) []apiclient.Permission {
	var permissions []apiclient.Permission
	for _, key := range list.Items() {
		permissions = append(permissions, apiclient.Permission{Key: key.Verbatim()})
	}
	return access.Normalize(permissions)
}

func readActionsByKey(mapping node) []apiclient.Permission {
	var permissions []apiclient.Permission
	for key, actions := range mapping.Entries() {
		for _, action := range actions.Items() {
			p := apiclient.Permission{Key: key, Action: action.Verbatim()}
			if action.IsPlain() && strings.ContainsAny(p.Action, " ，、") {
				action.Fail(`this reads as one action; put a plain "," between actions`)
			}
			permissions = append(permissions, p)
		}
	}
	return access.Normalize(permissions)
}

func readMissingIn(mapping node) map[access.WorkspaceKey][]apiclient.Permission {
	missing := map[access.WorkspaceKey][]apiclient.Permission{}
	for id, permissions := range mapping.Entries() {
		key := access.KeyOf(strings.TrimSpace(id))
		missing[key] = access.Normalize(append(missing[key], readActionsByKey(permissions)...))
	}
	return missing
}
