package access

import (
	"regexp"
	"slices"
	"sync"
)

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

	mu    sync.Mutex
	known map[Named]string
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
		team = t.match(w)
		t.known[w] = team
	}
	return team
}

func (t *Teams) match(w Named) string {
	key := KeyOf(w.ID)
	if alias := t.aliases[key]; alias != "" {
		w.Name = alias
	}
	matches := func(re *regexp.Regexp) bool {
		return re.MatchString(w.Name) || re.MatchString(w.ID) || re.MatchString(string(key))
	}
	for _, team := range t.teams {
		if slices.ContainsFunc(team.Workspaces, matches) {
			return team.Name
		}
	}
	return ""
}
