package pages

import (
	"net/http"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

type rolesView struct {
	frame
	Data
	Health   health
	Selected string // a workspace ID
	Unknown  bool   // Selected is not watched
	Matrices []matrix
	Findings []findingCount

	Workspaces, Permissions, FindingChoices []choice
}

// choice is an option of a filter.
type choice struct {
	Value, Text string
	Selected    bool
}

type findingCount struct {
	review.Finding
	Roles int
}

// Roles writes the matrix of roles, or with the parameter "role" one of them.
func (p *Pages) Roles(w http.ResponseWriter, r *http.Request, data Data) error {
	f, s := p.frame(r, "roles", "Roles"), data.Review.Snapshot
	if f.Param("role") != "" {
		return p.role(w, f, data)
	}
	v := rolesView{frame: f, Data: data, Health: newHealth(f, s), Selected: f.Param("workspace")}
	// The matrix has only what is served: no remembered roles.
	shown := *s
	if v.Selected != "" {
		shown.Workspaces, shown.Organization = nil, nil
		i := slices.IndexFunc(s.Workspaces, func(w collector.Workspace) bool { return strings.EqualFold(w.ID, v.Selected) })
		if v.Unknown = i < 0; !v.Unknown {
			shown.Workspaces, v.Selected = s.Workspaces[i:i+1], s.Workspaces[i].ID
		}
	}
	var differences []inventory.Difference
	if data.Drift != nil {
		differences = slices.DeleteFunc(slices.Clone(data.Drift.Differences), func(d inventory.Difference) bool {
			return v.Selected != "" && !slices.ContainsFunc(d.Workspaces, func(w apiclient.Workspace) bool { return w.ID == v.Selected })
		})
	}

	live := inventory.New(&shown)
	v.Matrices = []matrix{newMatrix(f, live.Workspace, data.Review.Roles, differences)}
	v.Matrices[0].Known = slices.ContainsFunc(shown.Workspaces, func(w collector.Workspace) bool { return w.Known })
	if shown.Organization != nil {
		v.Matrices = append(v.Matrices, newMatrix(f, live.Organization, data.Review.Roles, differences))
		v.Matrices[1].Known = shown.Organization.Known
	}
	v.Workspaces, v.Permissions = f.workspaceChoices(s), f.permissionChoices(live)
	v.countFindings()
	return p.render(w, !v.Unknown, "roles.html", v)
}

func (v *rolesView) countFindings() {
	counts := map[review.Finding]int{}
	for _, role := range v.Review.Roles {
		for _, finding := range role.Findings {
			counts[finding]++
		}
	}
	for _, finding := range review.Findings() {
		v.FindingChoices = append(v.FindingChoices, v.choice("finding", string(finding), v.Finding(finding)))
		if counts[finding] > 0 {
			v.Findings = append(v.Findings, findingCount{finding, counts[finding]})
		}
	}
}

// Finding names a finding.
func (s speech) Finding(f review.Finding) string { return s.T(strings.ReplaceAll(string(f), "_", " ")) }

func (f frame) choice(parameter, value, text string) choice {
	return choice{value, text, strings.EqualFold(f.Param(parameter), value)}
}

// workspaceChoices are sorted by name. Namesakes get their IDs too.
func (f frame) workspaceChoices(s *collector.Snapshot) (choices []choice) {
	named := map[string]int{}
	for _, w := range s.Workspaces {
		named[w.Name]++
	}
	for _, w := range s.Workspaces {
		text := w.Name
		if named[w.Name] > 1 {
			text += " (" + w.ID + ")"
		}
		if w.Err != nil {
			text = f.T("%s (failing)", text)
		}
		choices = append(choices, f.choice("workspace", w.ID, text))
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return strings.Compare(strings.ToLower(a.Text), strings.ToLower(b.Text)) })
	return choices
}

// permissionChoices offers each key, and under it the actions that some role has.
func (f frame) permissionChoices(live *inventory.Inventory) (choices []choice) {
	var held []apiclient.Permission
	for _, view := range live.Views() {
		for _, role := range view.Roles {
			held = inventory.Union(held, role.Permissions)
		}
	}
	for _, key := range review.Columns(inventory.WorkspaceScope, held) {
		choices = append(choices, f.choice("permission", key.Key, f.Resource(key.Key)))
		for _, p := range held {
			if p.Key == key.Key && p.Action != "" {
				choices = append(choices, f.choice("permission", p.Key+":"+p.Action, f.Permission(p)))
			}
		}
	}
	return choices
}
