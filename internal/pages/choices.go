package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

// choice is an option of a filter.
type choice struct {
	Value, Text string
	Selected    bool
}

func (f *frame) choice(parameter, value, text string) choice {
	return choice{value, text, search.Equal(f.Param(parameter), value)}
}

func wordChoices[T ~string](f *frame, parameter string, values []T) (choices []choice) {
	for _, value := range values {
		choices = append(choices, f.choice(parameter, string(value), f.Words(value)))
	}
	return choices
}

// withCurrent keeps a value that is not offered, so that the form does not drop it.
func (f *frame) withCurrent(parameter string, choices []choice) []choice {
	if value := f.Param(parameter); value != "" && !slices.ContainsFunc(choices, func(c choice) bool { return c.Selected }) {
		return append(choices, choice{value, value, true})
	}
	return choices
}

// shown is the inventory that the page is about.
func (f *frame) shown() *access.Inventory {
	if f.Review == nil {
		return f.Live
	}
	return f.Review.Inventory
}

// FindingChoices offers the findings.
func (f *frame) FindingChoices() []choice {
	return append(wordChoices(f, "finding", review.Findings()), f.choice("finding", string(review.AnyFinding), f.T("any finding")))
}

// StateChoices offers the states of people.
func (f *frame) StateChoices() []choice { return wordChoices(f, "state", review.AllStates()) }

// ChangeChoices offers the kinds of change.
func (f *frame) ChangeChoices() []choice { return wordChoices(f, "change", access.ChangeKinds()) }

// WorkspaceChoices are sorted by name. Namesakes get their IDs too.
func (f *frame) WorkspaceChoices() (choices []choice) {
	named, workspaces := map[string]int{}, f.shown().Workspaces
	for _, w := range workspaces {
		named[w.Name]++
	}
	for _, w := range workspaces {
		text := w.Name
		if named[w.Name] > 1 {
			text += " (" + w.ID + ")"
		}
		if !w.Up() && w.Gap != access.NotPolled {
			text = f.T("%s (failing)", text)
		}
		c := f.choice("workspace", w.ID, text)
		c.Selected = c.Selected || named[w.Name] == 1 && search.Equal(w.Name, f.Param("workspace"))
		choices = append(choices, c)
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return strings.Compare(strings.ToLower(a.Text), strings.ToLower(b.Text)) })
	return f.withCurrent("workspace", choices)
}

// RoleChoices offers the roles of both scopes.
func (f *frame) RoleChoices() (choices []choice) {
	for _, view := range f.shown().Views() {
		for _, role := range view.Roles {
			id := strconv.FormatInt(role.ID, 10)
			choices = append(choices, f.choice("role", id, cmp.Or(role.Name, id)+" ("+id+")"))
		}
	}
	return f.withCurrent("role", choices)
}

// PermissionChoices offers each key, and under it edit and the other actions that some role has.
func (f *frame) PermissionChoices() (choices []choice) {
	var held []apiclient.Permission
	for _, entry := range access.WorkspaceKeys() {
		held = append(held, apiclient.Permission{Key: entry.Key, Action: "edit"})
	}
	held = access.Normalize(held)
	for _, view := range f.shown().Views() {
		for _, role := range view.Roles {
			held = access.Union(held, role.Permissions)
		}
	}
	keys := slices.Clone(held)
	for _, entry := range access.OrganizationKeys() {
		keys = append(keys, apiclient.Permission{Key: entry.Key})
	}
	for _, key := range review.Columns(access.WorkspaceScope, keys) {
		choices = append(choices, f.choice("permission", key.Key, f.Resource(key.Key)))
		for _, p := range held {
			if p.Key == key.Key && p.Action != "" {
				choices = append(choices, f.choice("permission", p.Key+":"+p.Action, f.Permission(p)))
			}
		}
	}
	return choices
}
