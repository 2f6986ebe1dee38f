package query

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Question is what a page, a report or a policy's rule asks. Each list means any of its values. An empty one picks all.
type Question struct {
	Search   []string // a part of a name or account, or an ID, of whatever is asked for
	Users    []string
	Accounts []Account
	States   []answer.State

	Workspaces []string // IDs or whole names
	Teams      []string
	// Everywhere also finds those whose only grants are in workspaces that are not watched.
	Everywhere bool

	Roles       []int64
	RoleNames   []string // parts of names, which only changes take
	RoleTypes   []string
	Permissions []apiclient.Permission // one without an action means any
	Privileged  bool
	Findings    []answer.Finding
	Drift       bool // only the roles that differ from the baseline

	Rules []string // of the policy

	Changes      []access.ChangeKind
	ChangeIDs    []string
	Since, Until time.Time
	// Before is the cursor of a page of changes, which later changes do not shift.
	Before int64

	At  time.Time // zero for the present
	Day time.Time // the start of the day, if a day was asked about
}

// BadValue says why a value gets no answer. A wrong filter must never give an unfiltered or empty list.
type BadValue struct {
	Name, Value string
	Why         access.Phrase
}

func (e *BadValue) Error() string { return e.In(locale.English()) }

// In says it in a language.
func (e *BadValue) In(l locale.Locale) string { return l.T("%s=%s: %s", e.Name, e.Value, l.Say(e.Why)) }

func refuse(name, value, why string, values ...any) *BadValue {
	return &BadValue{name, value, access.Say(why, values...)}
}

// Parameters lists the names that Parse reads.
func Parameters() []string {
	return strings.Fields("q user account state workspace team role role_type permission privileged finding drift rule change id at since until before")
}

// Parse reads a question from names and values. It skips other names, and empty values. Dates without a zone are in the given one.
func Parse(values map[string][]string, zone *time.Location) (q Question, err error) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		given := Given(values[name])
		if len(given) > 1 && slices.Contains([]string{"at", "since", "until"}, name) {
			return q, refuse(name, given[1], "given twice; give one date")
		}
		for _, value := range given {
			if bad := q.Add(name, value, zone); bad != nil {
				return q, bad
			}
		}
	}
	if end := cmp.Or(q.Until, q.At); !end.IsZero() && q.Since.After(end) {
		return q, refuse("since", Given(values["since"])[0], locale.ErrOrder.Error())
	}
	return q, nil
}

// Given returns the distinct values that are not empty.
func Given(values []string) (given []string) {
	for _, value := range values {
		value = strings.TrimSpace(value)
		if value != "" && !slices.Contains(given, value) {
			given = append(given, value)
		}
	}
	return given
}

// Add adds one value.
func (q *Question) Add(name, value string, zone *time.Location) (bad *BadValue) {
	switch name {
	case "q":
		q.Search = append(q.Search, value)
	case "user":
		q.Users = append(q.Users, value)
	case "account":
		return q.addAccount(value)
	case "state":
		q.States, bad = appendOneOf(q.States, name, value, answer.States())
	case "workspace":
		q.Workspaces = append(q.Workspaces, value)
	case "team":
		q.Teams = append(q.Teams, value)
	case "role":
		if id, err := strconv.ParseInt(usertext.Fold(value), 10, 64); err == nil {
			q.Roles = append(q.Roles, id)
		} else {
			q.RoleNames = append(q.RoleNames, value)
		}
	case "role_type":
		q.RoleTypes, bad = appendOneOf(q.RoleTypes, name, value, RoleTypes())
	case "permission":
		key, action, _ := strings.Cut(usertext.Fold(value), ":")
		q.Permissions = append(q.Permissions, apiclient.Permission{Key: key, Action: action})
	case "privileged":
		q.Privileged = true
		_, bad = appendOneOf(nil, name, value, []string{"true"})
	case "drift":
		q.Drift = true
		_, bad = appendOneOf(nil, name, value, []string{"true"})
	case "finding":
		q.Findings, bad = appendOneOf(q.Findings, name, value, append(answer.Findings(), answer.AnyFinding))
	case "rule":
		q.Rules = append(q.Rules, value)
	case "change":
		q.Changes, bad = appendOneOf(q.Changes, name, value, access.ChangeKinds())
	case "id":
		q.ChangeIDs = append(q.ChangeIDs, usertext.Fold(value))
	case "before":
		var err error
		if q.Before, err = strconv.ParseInt(value, 10, 64); err != nil {
			return refuse(name, value, "not from a link of this page; leave it out")
		}
	case "at", "since", "until":
		return q.setTime(name, value, zone)
	}
	return bad
}

// CheckRules refuses a question about a rule that is not among some.
func (q Question) CheckRules(known []string) (bad *BadValue) {
	for i := 0; i < len(q.Rules) && bad == nil; i++ {
		_, bad = appendOneOf(nil, "rule", q.Rules[i], known)
	}
	return bad
}

// RoleTypes lists the values of role_type.
func RoleTypes() []string { return []string{"custom", "system"} }

func appendOneOf[T ~string](list []T, name, value string, known []T) ([]T, *BadValue) {
	if i := slices.IndexFunc(known, func(word T) bool { return usertext.Equal(string(word), value) }); i >= 0 {
		return append(list, known[i]), nil
	}
	return list, refuse(name, value, "not known; use one of: %s", joined(known))
}

func joined[T any](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = fmt.Sprint(value)
	}
	return strings.Join(texts, ", ")
}

func (q *Question) setTime(name, value string, zone *time.Location) *BadValue {
	field := map[string]*time.Time{"at": &q.At, "since": &q.Since, "until": &q.Until}[name]
	start, moment, err := locale.ParseDate(value, zone)
	switch name {
	case "since":
		moment = start
	case "at":
		moment, q.Day, err = locale.ParseAt(value, zone, time.Now())
	}
	if err != nil {
		return refuse(name, value, err.Error())
	}
	*field = moment
	return nil
}

// NamesSomeone reports whether the question is about particular people.
func (q Question) NamesSomeone() bool { return len(q.Users)+len(q.Search)+len(q.Accounts) > 0 }

// FiltersRoles reports whether it leaves out some roles.
func (q Question) FiltersRoles() bool {
	return len(q.Roles)+len(q.RoleTypes)+len(q.Permissions) > 0 || q.Privileged
}

// FiltersWorkspaces reports whether it leaves out some workspaces, and so the organization's own roles.
func (q Question) FiltersWorkspaces() bool { return len(q.Workspaces)+len(q.Teams) > 0 }

// NeedsUserList reports whether it goes by what only the user list has.
func (q Question) NeedsUserList() bool { return len(q.Accounts)+len(q.States) > 0 }

// anyOf reports whether a list of a question is empty, or has a value that matches.
func anyOf[T any](values []T, matches func(T) bool) bool {
	return len(values) == 0 || slices.ContainsFunc(values, matches)
}

func allowed[T comparable](values []T, value T) bool {
	return len(values) == 0 || slices.Contains(values, value)
}

func keep[T any](all []T, wanted func(T) bool) (kept []T) {
	for _, item := range all {
		if wanted(item) {
			kept = append(kept, item)
		}
	}
	return kept
}
