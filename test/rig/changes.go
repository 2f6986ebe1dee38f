package rig

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// Named is a workspace or a user.
type Named struct{ ID, Name string }

// RecordedChange is an entry of /changes.
type RecordedChange struct {
	ID                             string `json:"change_id"`
	RoleID                         string `json:"role_id"`
	AuthKey                        string `json:"auth_key"`
	WorkID                         string `json:"work_id"`
	Change, Scope, Action, Setting string
	Time, After                    time.Time
	Initial, Privileged            bool
	Enabled                        *bool
	Workspaces                     []Named
	User                           *Named
}

// ParseChanges reads the JSON of /changes.
func ParseChanges(t simtest.T, text string) []RecordedChange {
	t.Helper()
	var reply struct{ Changes []RecordedChange }
	if err := json.Unmarshal([]byte(text), &reply); err != nil {
		t.Fatalf("%v: %.300s", err, text)
	}
	return reply.Changes
}

// String gives "kind role permission workspaces", with each workspace as its number, or a count of many.
func (c RecordedChange) String() string {
	var places []string
	for _, w := range c.Workspaces {
		places = append(places, strings.TrimPrefix(w.Name, "Workspace "))
	}
	if len(places) > 5 {
		places = []string{fmt.Sprint(len(places), "x")}
	}
	words := []string{c.Change, c.RoleID, c.WorkID, strings.Trim(c.AuthKey+":"+c.Action, ":"), c.Setting, strings.Join(places, ",")}
	if c.Initial {
		words = append(words, "initial")
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

// WithoutLongPermissions empties the label permissions where it is cut, or where the releases up to 0.4.0 did not cut it.
func WithoutLongPermissions(series string) string {
	return regexp.MustCompile(`permissions="([^"]*…|[^"]{201,})"`).ReplaceAllString(series, `permissions=""`)
}
