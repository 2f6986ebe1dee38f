package stories

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// This file is the oracle of the model-based test. It knows only what was true,
// and what each reply showed. It shares no code with the exporter.

const (
	confirmAfter = 5 * time.Minute
	slowReply    = 9 * time.Second // longer than a scrape waits
	pause        = 2 * time.Second // longer than the rate limit holds a page back
)

// reply is one good answer of the gateway, or all the pages that were asked for one after the other.
type reply struct {
	source         string // "roles PLACE", "holders SCOPE ROLE", "list" or "works"
	shows          facts
	began, arrives time.Time
	// broken says that some of its pages failed, or were asked for before a kill or a reload.
	broken bool
	// seen says that the exporter was scraped after it arrived, and so must have taken it in.
	seen bool
	// watched has the workspaces that the exporter had asked about since its last start or reload.
	watched map[string]bool
}

// moment is what was true from a time on.
type moment struct {
	from  time.Time
	truth facts
}

type oracle struct {
	mu       sync.Mutex
	truths   []moment
	replies  []*reply
	inFlight []*reply
	paged    map[string]*reply // the latest of each source
	watched  map[string]bool
}

func (o *oracle) becomes(org simulator.Organization) {
	o.truths = append(o.truths, moment{time.Now(), factsOf(org)})
}

func (o *oracle) truthAt(t time.Time) (truth facts) {
	for _, m := range o.truths {
		if !m.from.After(t) {
			truth = m.truth
		}
	}
	return truth
}

// watch is the gateway's Watch. Its replies are true ones or errors, so they show the truth.
func (o *oracle) watch(call simulator.Call, answer simulator.Reply) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if id := call.WorkspaceID(); id != "" && !o.watched[id] {
		o.watched = maps.Clone(o.watched)
		o.watched[id] = true
	}
	source := map[string]string{
		"ListWorkspaceRoles":             "roles " + call.WorkspaceID(),
		"ListOrganizationRoles":          "roles org",
		"ListWorkspaceRoleUsers":         fmt.Sprint("holders workspace ", call.RoleID()),
		"ListOrganizationRoleUsers":      fmt.Sprint("holders org ", call.RoleID()),
		"QueryOrganizationWorkspaceList": "list",
		rig.ListWorks:                    "works",
	}[call.Operation]
	page, r := call.Parameters.Get("PageNum"), o.paged[source]
	goesOn := r != nil && page != "" && time.Since(r.arrives) < pause
	if answer.Result == nil {
		if goesOn {
			r.broken = true
		}
		return
	}
	if !goesOn {
		r = &reply{source: source, shows: facts{}, began: time.Now(), broken: page > "1", watched: o.watched}
		o.replies = append(o.replies, r)
		o.paged[source] = r
	}
	r.arrives = time.Now().Add(answer.Delay)
	r.seen = false
	o.inFlight = append(o.inFlight, r)
	for path := range o.truths[len(o.truths)-1].truth {
		if isPlace := !strings.Contains(path, "/"); isPlace || page == "" || isOnPage(path, answer) {
			r.shows[path] = true
		}
	}
}

// isOnPage reports whether a page has the row that tells of a path.
func isOnPage(path string, answer simulator.Reply) bool {
	parts := strings.Split(path, "/")
	return slices.ContainsFunc(answer.Result.(map[string]any)["Data"].([]simulator.Row), func(row simulator.Row) bool {
		isInPlace := row["WorkspaceId"] == parts[0] || parts[0] == "org"
		subject := cmp.Or(row["WorksId"], row["UserId"])
		return isInPlace && (subject == nil || subject == parts[len(parts)-1])
	})
}

func (o *oracle) scraped() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.inFlight = slices.DeleteFunc(o.inFlight, func(r *reply) bool {
		r.seen = r.arrives.Before(time.Now())
		return r.seen
	})
}

// interrupted is a kill or a reload, which may drop the replies that no scrape has followed.
func (o *oracle) interrupted() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.inFlight = nil
	o.paged = map[string]*reply{}
	o.watched = map[string]bool{"org": true}
}

// sourceOf names the replies that tell of a path, and how answers name them when they are missing.
func sourceOf(path string) (source, name string) {
	parts := strings.Split(path, "/")
	place := parts[0]
	switch {
	case len(parts) == 1:
		return "", ""
	case strings.Contains(path, "/work-"):
		return "works", "List of works|Public works"
	case strings.HasSuffix(path, "_allowed"):
		return "list", "Workspace discovery"
	case strings.Contains(path, "/user") && place == "org":
		return "holders org " + parts[1], "Member lists|Holders|Organization roles"
	case strings.Contains(path, "/user"):
		// The lists to read are known from the role lists.
		return "holders workspace " + parts[1], "Member lists|Holders|" + workspaceName(place) + `\b`
	case place == "org":
		return "roles org", "Organization roles"
	}
	return "roles " + place, workspaceName(place) + `\b`
}

func workspaceName(id string) string {
	number, _ := strconv.Atoi(id[strings.LastIndex(id, "-")+1:])
	return fmt.Sprint("Workspace ", number)
}

// sighting is what one reply says of one path.
type sighting struct {
	began, at time.Time
	present   bool
	sure      bool // the exporter must have taken it in
	// confirmed is for an absence that sure replies have shown for long enough, or that nothing precedes.
	confirmed bool
}

func (s sighting) String() string {
	mark := map[bool]string{true: "+", false: "-"}[s.present] + map[bool]string{false: "?"}[s.sure]
	return s.at.Format(time.TimeOnly) + mark
}

func (o *oracle) sightings(path string) (all []sighting) {
	source, _ := sourceOf(path)
	place, _, _ := strings.Cut(path, "/")
	for _, r := range o.replies {
		if r.source == source && r.shows[place] {
			all = append(all, sighting{began: r.began, at: r.arrives, present: r.shows[path], sure: r.seen && !r.broken && r.watched[place]})
		}
	}
	slices.SortStableFunc(all, func(a, b sighting) int { return a.at.Compare(b.at) })
	first := true
	for start := 0; start < len(all); first = false {
		end := start
		var sure []sighting
		for ; end < len(all) && !all[end].present; end++ {
			if all[end].sure {
				sure = append(sure, all[end])
			}
		}
		confirmed := len(sure) > 0 && (first || sure[len(sure)-1].began.Sub(sure[0].at) >= confirmAfter)
		for i := start; i < end; i++ {
			all[i].confirmed = confirmed
		}
		start = end + 1
	}
	return all
}

// turningSightings leaves out those that say the same as both of their neighbours.
func (o *oracle) turningSightings(path string) (turning []sighting) {
	all := o.sightings(path)
	for i, s := range all {
		if i == 0 || i == len(all)-1 || all[i-1].present != s.present || all[i+1].present != s.present {
			turning = append(turning, s)
		}
	}
	return turning
}

func (o *oracle) paths() []string {
	ever := facts{}
	for _, m := range o.truths {
		maps.Copy(ever, m.truth)
	}
	return slices.Sorted(maps.Keys(ever))
}

// turns returns the times at which a path became true, or false.
func (o *oracle) turns(path string, to bool) (times []time.Time) {
	for i := 1; i < len(o.truths); i++ {
		if o.truths[i].truth[path] == to && o.truths[i-1].truth[path] != to {
			times = append(times, o.truths[i].from)
		}
	}
	return times
}

// shownGains counts how often a sure reply had a path after a confirmed absence.
func (o *oracle) shownGains(path string) (gains int) {
	parts := strings.Split(path, "/")
	var ofRole []sighting
	if len(parts) == 3 && !strings.Contains(path, "/user") {
		ofRole = o.sightings(parts[0] + "/" + parts[1])
	}
	all := o.sightings(path)
	for i := 1; i < len(all); i++ {
		cameWithRole := mayBeUnknown(ofRole, i)
		if all[i].present && all[i].sure && all[i-1].confirmed && !cameWithRole {
			gains++
		}
	}
	return gains
}

// mayBeUnknown reports whether the last sighting that the exporter took in before one may be an absence.
func mayBeUnknown(all []sighting, next int) bool {
	for _, s := range slices.Backward(all[:min(next, len(all))]) {
		if !s.present || s.sure {
			return !s.present
		}
	}
	return false
}

// checkRecord returns how many gains the replies showed.
func (o *oracle) checkRecord(t simtest.T, record []rig.RecordedChange) (gains int) {
	told := map[string]int{}
	last := map[string]string{} // the latest change of each role in each place
	for _, c := range record {
		paths, became := claims(c)
		if strings.HasPrefix(c.Change, "workspace_") { // These also tell what is watched.
			continue
		}
		if c.Change == "role_removed" && last[paths[0]] == "role_left" { // It has waited for a workspace.
			o.checkGone(t, c)
			continue
		}
		inTime := false
		for _, path := range paths {
			told[fmt.Sprint(path, became)]++
			last[path] = c.Change
			inTime = inTime || slices.ContainsFunc(o.turns(path, became), func(at time.Time) bool { return !at.Before(c.After) && !at.After(c.Time) })
			if told[fmt.Sprint(path, became)] > len(o.turns(path, became)) {
				t.Errorf("%s at %s is invented or repeated: %s", c, c.Time, path)
			}
		}
		if !inTime {
			t.Errorf("%s did not happen between %s and %s: %v at %v", c, c.After, c.Time, paths, o.turns(paths[0], became))
		}
	}
	for _, path := range o.paths() {
		shown := o.shownGains(path)
		if told[fmt.Sprint(path, true)] < shown {
			t.Errorf("the replies showed %d gains of %s, and %d are recorded: %v", shown, path, told[fmt.Sprint(path, true)], o.turningSightings(path))
		}
		gains += shown
	}
	return gains
}

// checkGone holds that a role had left its last workspace when it was told as removed.
func (o *oracle) checkGone(t simtest.T, c rig.RecordedChange) {
	if gone := o.turns(c.Workspaces[0].ID+"/"+c.RoleID, false); len(gone) == 0 || gone[0].After(c.Time) {
		t.Errorf("%s at %s is invented", c, c.Time)
	}
}

// lackedRole reports whether a role list between two times lacked the role that a path is part of.
func (o *oracle) lackedRole(path string, from, to time.Time) bool {
	parts := strings.Split(path, "/")
	return slices.ContainsFunc(o.sightings(parts[0]+"/"+parts[1]), func(s sighting) bool {
		return !s.present && s.at.After(from) && s.at.Before(to)
	})
}

// checkPast holds an answer against the replies on either side of its date.
func (o *oracle) checkPast(t simtest.T, date time.Time, answer pastAnswer) {
	truth, reserved := o.truthAt(date), fmt.Sprint(answer.reservations)
	for _, path := range o.paths() {
		source, name := sourceOf(path)
		if answer.listed[path] == truth[path] || answer.uncertain[path] || source == "" || source == "list" {
			continue
		}
		all := o.sightings(path)
		next := slices.IndexFunc(all, func(s sighting) bool { return s.at.After(date) })
		if next < 1 || !all[next-1].sure || !all[next].sure {
			continue
		}
		before, after := all[next-1], all[next]
		if !after.began.After(date) { // Its pages are from either side of the date.
			continue
		}
		// What came and went with its role between two replies was never shown.
		shownBefore := before.present && !o.lackedRole(path, before.at, date)
		shownAfter := after.present && !o.lackedRole(path, date, after.at)
		shown := shownBefore || shownAfter && (before.present || before.confirmed)
		if !truth[path] {
			shown = before.confirmed && !after.present || before.present && after.confirmed
		}
		if shown && !regexp.MustCompile("Everything|"+name).MatchString(reserved) {
			t.Errorf("at %s, %s was %t, and the answer says otherwise with no reservation; the replies: %v", date, path, truth[path], all[max(next-8, 0):min(next+8, len(all))])
		}
	}
}
