package config

import (
	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
	"github.com/quickbiexporter/quickbi_exporter/internal/yamlfile"
)

const (
	maxTeams = 1000
	// maxNameBytes keeps a name whole as a label, which routes match.
	maxNameBytes = 100
)

func readTeams(list node) (teams []access.Team) {
	items := list.Items()
	if len(items) > maxTeams {
		list.Fail("over the limit of %d teams; list fewer", maxTeams)
		return nil
	}
	taken := map[string]bool{}
	for _, item := range items {
		var team access.Team
		item.Read(fields{
			"name": func(n node) { team.Name = ReadName(n, taken) },
			"workspaces": func(n node) {
				for _, pattern := range n.OneOrMore() {
					if re := readPattern(pattern); re != nil {
						team.Workspaces = append(team.Workspaces, re)
					}
				}
			},
		})
		if team.Name == "" || team.Workspaces == nil {
			item.Fail(`a team needs a name and workspaces; write it as {name: finance, workspaces: "Finance.*"}`)
		}
		teams = append(teams, team)
	}
	return teams
}

// ReadName reads a name that becomes a label, and notes that it is taken.
func ReadName(n yamlfile.Node, taken map[string]bool) string {
	name := n.Text()
	switch {
	case taken[usertext.Fold(name)]:
		n.Fail("this name is used twice; give each entry its own")
	case len(name) > maxNameBytes || usertext.Printable(name) != name:
		n.Fail("not a name of up to %d bytes; shorten it, and leave out line breaks and invisible characters", maxNameBytes)
	}
	taken[usertext.Fold(name)] = true
	return name
}

func named(workspaces []apiclient.Workspace) (all []access.Named) {
	for _, w := range workspaces {
		all = append(all, access.Named(w))
	}
	return all
}
