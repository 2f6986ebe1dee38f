package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// field is one value of one parameter in a form.
type field struct {
	Name, Label, Value string
	Example            string   // of a text
	Choices            []choice // of a list
	// Tick is set for a box that can be ticked, and is what it then sends.
	Tick    string
	Problem string
}

type choice struct {
	Value, Text string
	Selected    bool
}

// Form has a field for each value of the question, so that sending it drops none.
func (f *frame) Form() (fields []field) {
	shown := strings.Fields(f.route.fields)
	for _, name := range f.route.parameters() {
		values := review.Given(f.query[name])
		isOffered := slices.Contains(shown, name) && f.offers(name)
		if len(values) == 0 && isOffered {
			values = []string{""}
		}
		if name == "newest" { // A new search begins with the latest changes.
			continue
		}
		for n, value := range values {
			next := f.Field(name, value)
			if !isOffered {
				next = field{Name: name, Label: f.T("%s: %s", next.Label, value), Value: value, Tick: value}
			}
			if name == f.refusedField && n == 0 {
				next.Problem = f.Refusal
			}
			fields = append(fields, next)
		}
	}
	return fields
}

// RefusalHasField reports whether the form shows the refusal.
func (f *frame) RefusalHasField() bool {
	return slices.ContainsFunc(f.Form(), func(one field) bool { return one.Problem != "" })
}

func (f *frame) offers(name string) bool {
	switch name {
	case "team":
		return f.Review.Teams != nil
	case "rule":
		return f.Policy != nil
	case "q":
		return f.Path != "changes" || f.NamesPeople()
	case "account", "state":
		return f.Review.Live.Collects(access.Users)
	}
	return true
}

// fieldLabels is by parameter, or by page and parameter.
func fieldLabels() map[string]string {
	return map[string]string{
		"q": "Name, account or ID", "user": "User ID", "account": "Account", "state": "State", "workspace": "Workspace", "team": "Team", "role": "Role",
		"role_type": "Type", "permission": "Permission", "privileged": "Privileged only", "finding": "Finding", "drift": "Differences from the baseline",
		"change": "Change", "id": "Change ID", "at": "As of", "since": "From", "until": "To", "rule": "Rule",
		"roles q": "Role name or ID", "workspaces q": "Workspace name or ID", "public q": "Work name or ID", "changes role": "Role name or ID",
	}
}

// Field returns the control for a parameter.
func (f *frame) Field(name, value string) field {
	labels := fieldLabels()
	one := field{Name: name, Label: f.T(cmp.Or(labels[f.Path+" "+name], labels[name])), Value: value}
	switch name {
	case "privileged":
		one.Tick = "true"
	case "at", "since", "until":
		one.Example = "2026-06-30"
	case "account":
		one.Example = "ext-.*"
	}
	choices := f.choices(name)
	if choices == nil {
		return one
	}
	i := slices.IndexFunc(choices, func(c choice) bool { return usertext.Equal(c.Value, value) })
	if value != "" && i < 0 { // The form must not drop it.
		i, choices = len(choices), append(choices, choice{Value: value, Text: value})
	}
	if i >= 0 {
		choices[i].Selected = true
	}
	one.Choices = slices.Insert(choices, 0, choice{Text: f.T("any")})
	return one
}

// choices is nil for a parameter that takes any text.
func (f *frame) choices(name string) (choices []choice) {
	switch name {
	case "state":
		return wordChoices(f, review.AllStates())
	case "role_type":
		return wordChoices(f, review.RoleTypes())
	case "change":
		return wordChoices(f, access.ChangeKinds())
	case "finding":
		return append(wordChoices(f, review.Findings()), choice{Value: string(review.AnyFinding), Text: f.T("any finding")})
	case "workspace":
		return f.workspaceChoices()
	case "team":
		return nameChoices(f.Review.Teams.Names())
	case "rule":
		return nameChoices(f.Policy.Names())
	case "permission":
		for _, p := range f.Review.KnownPermissions() {
			choices = append(choices, choice{Value: access.Describe(p), Text: f.Permission(p)})
		}
	case "role":
		if f.Path == "changes" {
			return nil
		}
		for _, role := range f.Review.Roles {
			id := strconv.FormatInt(role.ID, 10)
			choices = append(choices, choice{Value: id, Text: cmp.Or(role.Name, id) + " (" + id + ")"})
		}
	}
	return choices
}

func nameChoices(names []string) (choices []choice) {
	for _, name := range names {
		choices = append(choices, choice{Value: name, Text: name})
	}
	return choices
}

func wordChoices[T ~string](f *frame, values []T) (choices []choice) {
	for _, value := range values {
		choices = append(choices, choice{Value: string(value), Text: f.Words(value)})
	}
	return choices
}

// workspaceChoices are sorted by name. Namesakes get their IDs too.
func (f *frame) workspaceChoices() (choices []choice) {
	offersAll := f.Path == "changes" || f.Path == "public"
	if f.Path == "changes" {
		_ = f.Review.AddFormerNames() // The answer says if the store fails.
	}
	named, workspaces := map[string]int{}, f.Review.KnownWorkspaces()
	for _, w := range workspaces {
		named[w.Name]++
	}
	for _, w := range workspaces {
		text := w.Name
		if named[w.Name] > 1 {
			text += " (" + w.ID + ")"
		}
		watched := f.Review.Watched(w.ID)
		if watched == nil {
			text = f.T("%s (gone, or not watched)", text)
		} else if !watched.Up() && watched.Gap != access.NotPolled {
			text = f.T("%s (failing)", text)
		}
		if offersAll || watched != nil {
			choices = append(choices, choice{Value: w.ID, Text: text})
		}
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return strings.Compare(strings.ToLower(a.Text), strings.ToLower(b.Text)) })
	return choices
}
