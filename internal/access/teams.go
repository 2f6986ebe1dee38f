package access

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// FormerNames has the names that renamed workspaces had, oldest first. It is replaced, and never changed in place.
type FormerNames map[WorkspaceKey][]string

// Team owns the workspaces whose whole name or ID matches any of its expressions.
type Team struct {
	Name       string
	Workspaces []*regexp.Regexp
}

// Teams says who owns each workspace. It is safe for concurrent use, and nil has no teams.
type Teams struct {
	teams []Team
	// aliases has the names that the configuration gives, which replies do not have.
	aliases map[WorkspaceKey]string

	mu     sync.Mutex
	known  map[Named]string
	former FormerNames
}

// NewTeams takes teams in order of precedence, and the configured workspaces.
func NewTeams(teams []Team, configured []Named) *Teams {
	if len(teams) == 0 {
		return nil
	}
	t := &Teams{teams: teams, aliases: map[WorkspaceKey]string{}, known: map[Named]string{}}
	for _, w := range configured {
		t.aliases[KeyOf(w.ID)] = w.Name
	}
	return t
}

// Names lists the teams.
func (t *Teams) Names() (names []string) {
	if t == nil {
		return nil
	}
	for _, team := range t.teams {
		names = append(names, team.Name)
	}
	return names
}

// Remember has a workspace that no team matches keep the team of its former name.
func (t *Teams) Remember(former FormerNames) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !maps.EqualFunc(former, t.former, slices.Equal) {
		t.former = former
		clear(t.known)
	}
}

// ByFormerName returns the former name by which a workspace has its team, or "".
func (t *Teams) ByFormerName(w Named) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, name := t.find(w)
	return name
}

// HasIdlePattern reports whether one of a team's expressions matches none of some workspaces.
func (t *Teams) HasIdlePattern(name string, workspaces []Named) bool {
	isIdle := func(re *regexp.Regexp) bool {
		return !slices.ContainsFunc(workspaces, func(w Named) bool { return matches(re, w) })
	}
	return slices.ContainsFunc(t.teams, func(team Team) bool { return team.Name == name && slices.ContainsFunc(team.Workspaces, isIdle) })
}

// Of returns the team of a workspace, or "".
func (t *Teams) Of(w Named) string {
	const mostKnown = 50_000 // Old names must not pile up.
	if t == nil || w.ID == "" {
		return ""
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	team, found := t.known[w]
	if !found {
		if len(t.known) > mostKnown {
			clear(t.known)
		}
		team, _ = t.find(w)
		t.known[w] = team
	}
	return team
}

// find also returns the former name that gave the team, if one did. The caller holds mu.
func (t *Teams) find(w Named) (team, formerName string) {
	w.Name = cmp.Or(t.aliases[w.WorkspaceKey()], w.Name)
	if team = t.match(w); team != "" {
		return team, ""
	}
	for _, name := range slices.Backward(t.former[w.WorkspaceKey()]) {
		if team = t.match(Named{w.ID, name}); team != "" {
			return team, name
		}
	}
	return "", ""
}

func (t *Teams) match(w Named) string {
	for _, team := range t.teams {
		if slices.ContainsFunc(team.Workspaces, func(re *regexp.Regexp) bool { return matches(re, w) }) {
			return team.Name
		}
	}
	return ""
}

func matches(re *regexp.Regexp, w Named) bool {
	return slices.ContainsFunc([]string{w.Name, w.ID, strings.ToLower(w.ID), strings.ToUpper(w.ID)}, re.MatchString)
}
