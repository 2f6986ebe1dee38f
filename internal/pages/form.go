package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// field is one value of one parameter in a form.
type field struct {
	Name, Label, Value string
	Example            string   // of a text
	Choices            []choice // of a list
	// Tick is set for a box that can be ticked, and is what it then sends.
	Tick    string
	Hidden  bool
	Problem string
}

type choice struct {
	Value, Text string
	Selected    bool
}

// Form has a field for each value of the question, so that sending it drops none.
// On the page of one person, role, workspace or change, it starts a new search.
func (f *frame) Form() (fields []field) {
	shown := strings.Fields(f.route.fields)
	for _, name := range f.route.parameters() {
		isOffered := slices.Contains(shown, name) && f.offers(name)
		isOfThisPage := f.subject.Name != "" && !slices.Contains([]string{"q", "team"}, name)
		isOfThisChange := (name == "id" || name == "before") && name != f.refusedField
		if !isOfThisPage && !isOfThisChange {
			fields = append(fields, f.fieldsOf(name, isOffered)...)
		}
	}
	if f.subject.Name != "" && f.Past() {
		fields = append(fields, field{Name: "at", Value: f.Param("at"), Hidden: true})
	}
	return fields
}

// ThisPage is the form that shows one person, role or workspace at another date, or without a filter.
func (f *frame) ThisPage() (fields []field) {
	if f.subject.Name == "" {
		return nil
	}
	fields = append(fields, f.subject)
	for _, name := range f.route.parameters() {
		switch name {
		case f.subject.Name, "q", "account":
		case "team":
			for _, team := range f.Teams() {
				fields = append(fields, field{Name: name, Value: team, Hidden: true})
			}
		default:
			fields = append(fields, f.fieldsOf(name, name == "at")...)
		}
	}
	return fields
}

func (f *frame) isAbout(parameter, id string) {
	f.subject = field{Name: parameter, Value: id, Hidden: true}
}

// fieldsOf has a box that is ticked for each value of a parameter that the form does not offer.
func (f *frame) fieldsOf(name string, isOffered bool) (fields []field) {
	values := query.Given(f.query[name])
	if len(values) == 0 && isOffered {
		values = []string{""}
	}
	for n, value := range values {
		next := f.Field(name, value)
		if !isOffered {
			text := value
			if i := slices.IndexFunc(next.Choices, func(c choice) bool { return c.Selected }); i >= 0 {
				text = next.Choices[i].Text
			}
			next = field{Name: name, Label: f.T("%s: %s", next.Label, text), Value: value, Tick: value}
		}
		if name == f.refusedField && n == 0 {
			next.Problem = f.Refusal
		}
		fields = append(fields, next)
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
		return f.HasTeams
	case "rule":
		return f.HasPolicy
	case "q":
		return f.Path != "changes" || f.NamesPeople
	case "account", "state":
		return slices.Contains(f.CollectedNow, access.Users)
	}
	return true
}

// fieldLabels is by parameter, or by page and parameter.
func fieldLabels() map[string]string {
	return map[string]string{
		"q": "Name, account or ID", "user": "User ID", "account": "Account", "state": "State", "workspace": "Workspace", "team": "Team", "role": "Role",
		"role_type": "Type", "permission": "Permission", "privileged": "Privileged only", "finding": "Finding", "drift": "Differences from the baseline",
		"change": "Change", "id": "Change ID", "at": "As of", "since": "From", "until": "To", "rule": "Rule", "before": "Page",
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
		return wordChoices(f, answer.States())
	case "role_type":
		return wordChoices(f, query.RoleTypes())
	case "change":
		return wordChoices(f, access.ChangeKinds())
	case "finding":
		return append(wordChoices(f, answer.Findings()), choice{Value: string(answer.AnyFinding), Text: f.T("any finding")})
	case "workspace":
		return f.workspaceChoices()
	case "team":
		return nameChoices(f.Choices.Teams)
	case "rule":
		return nameChoices(f.rules)
	case "permission":
		for _, p := range f.Choices.Permissions {
			text := f.Permission(p)
			if p.Key == "offline_download" { // The console's name for it does not say so.
				text = f.T("%s (%s)", text, f.T("download"))
			}
			choices = append(choices, choice{Value: access.Describe(p), Text: text})
		}
	case "role":
		if f.Path == "changes" {
			return nil
		}
		for _, role := range f.Choices.Roles {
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
	named := map[string]int{}
	for _, w := range f.Choices.Workspaces {
		named[w.Name]++
	}
	for _, w := range f.Choices.Workspaces {
		text := w.Name
		if named[w.Name] > 1 {
			text += " (" + w.ID + ")"
		}
		switch {
		case w.Deleted:
			text = f.T("%s (deleted)", text)
		case !w.Watched:
			text = f.T("%s (not watched)", text)
		case w.Failing:
			text = f.T("%s (failing)", text)
		}
		if offersAll || w.Watched {
			choices = append(choices, choice{Value: w.ID, Text: text})
		}
	}
	slices.SortFunc(choices, func(a, b choice) int { return strings.Compare(strings.ToLower(a.Text), strings.ToLower(b.Text)) })
	return choices
}
