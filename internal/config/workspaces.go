package config

import (
	"regexp"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
	"github.com/quickbiexporter/quickbi_exporter/internal/yamlfile"
)

const maxWorkspaces = 10_000

func readWorkspaces(list node) []apiclient.Workspace {
	items := list.Items()
	if len(items) > maxWorkspaces {
		list.Fail("over the limit of %d workspaces; list fewer", maxWorkspaces)
		return nil
	}
	uuid := regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)
	// The API does not promise that every ID is a UUID.
	plausible := regexp.MustCompile(`^[\w.-]{1,128}$`)

	var workspaces []apiclient.Workspace
	position := map[string]int{}
	for _, item := range items {
		var w apiclient.Workspace
		if item.IsMapping() {
			item.Read(fields{
				"id":   func(n node) { w.ID, item = n.Text(), n },
				"name": func(n node) { w.Name = n.Text() },
			})
		} else {
			w.ID = item.Text()
		}
		switch {
		case uuid.MatchString(w.ID):
			w.ID = strings.ToLower(w.ID)
		case strings.Contains(w.ID, "*"):
			item.Fail(yamlfile.MaskedProblem)
		case !plausible.MatchString(w.ID):
			item.Fail("not a workspace ID; write the ID alone, or {id: ID, name: NAME}, one workspace to an entry")
		}

		i, listed := position[w.ID]
		switch {
		case !listed:
			position[w.ID] = len(workspaces)
			workspaces = append(workspaces, w)
		case workspaces[i].Name == "":
			workspaces[i].Name = w.Name
		case w.Name != "" && w.Name != workspaces[i].Name:
			item.Warn("listed before under another name, which is the one used; remove one of the two")
		}
	}
	return workspaces
}

func readDiscovery(section node) *collector.Discovery {
	d := &collector.Discovery{RefreshInterval: 10 * time.Minute}
	enabled := false
	section.Read(fields{
		"enabled":          func(n node) { enabled = n.Bool() },
		"include":          func(n node) { d.Include = readPattern(n) },
		"exclude":          func(n node) { d.Exclude = readPattern(n) },
		"refresh_interval": func(n node) { d.RefreshInterval = n.Duration() },
	})
	if !enabled {
		return nil
	}
	return d
}

// readPattern returns an anchored expression, or nil for an empty one.
func readPattern(n node) *regexp.Regexp {
	pattern := n.Verbatim()
	if pattern == "" {
		return nil
	}
	re, err := usertext.Whole(pattern)
	if err != nil {
		n.Fail(`%v; write an RE2 expression, in which ".*" matches anything`, err)
	}
	return re
}
