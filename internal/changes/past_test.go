package changes_test

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// factsAt returns the history's state at a time, as paths.
func (r *rig) factsAt(at time.Time) facts {
	i, err := r.History.Reader(r.t.Context()).At(at, history.Focus{})
	check(r.t, err)
	f := facts{}
	for _, w := range append(inventory.Organization(i.Snapshot), i.Snapshot.Workspaces...) {
		id := map[bool]string{true: "org", false: w.ID}[w.ID == ""]
		if f[id] = true; w.Settings.PublicLinks != nil && *w.Settings.PublicLinks {
			f[id+"/public_links_allowed"] = true
		}
		if w.Settings.Sharing != nil && *w.Settings.Sharing {
			f[id+"/sharing_allowed"] = true
		}
		for _, role := range w.Roles {
			f[fmt.Sprint(id, "/", role.ID)] = true
			for _, p := range role.Permissions {
				f[fmt.Sprint(id, "/", role.ID, "/", p.Key)] = true
			}
		}
	}
	for _, view := range i.Views() {
		for roleID, list := range view.Holders {
			for id, holders := range list.ByWorkspace {
				for _, h := range holders {
					f[fmt.Sprint(map[bool]string{true: "org", false: id}[id == ""], "/", roleID, "/", h.UserID)] = true
				}
			}
		}
	}
	return f
}

// poll is one scrape: what was true, and when its reads saw each part of that.
type poll struct {
	time   time.Time
	truth  facts
	readAt func(path string) time.Time // zero if none did
}

func (p poll) saw(path string) bool { return !p.readAt(path).IsZero() }

func pollOf(s *collector.Snapshot, began time.Time, truth facts) poll {
	fresh := func(status collector.Status) (readAt time.Time) {
		if status.Up() && !status.LastSuccess.Before(began) {
			return status.LastSuccess
		}
		return readAt
	}
	roles := map[string]time.Time{}
	for _, w := range s.Workspaces {
		roles[w.ID] = fresh(w.Status)
	}
	if s.Organization != nil {
		roles["org"] = fresh(s.Organization.Status)
	}
	return poll{time.Now(), truth, func(path string) time.Time {
		parts := strings.Split(path, "/")
		readAt, watched := roles[parts[0]]
		switch {
		case !watched || len(parts) == 1:
		case strings.HasSuffix(path, "_allowed") && !readAt.IsZero():
			return fresh(*s.Discovery)
		case len(parts) == 3 && strings.HasPrefix(parts[2], "user"):
			roleID, _ := strconv.ParseInt(parts[1], 10, 64)
			lists := map[bool]map[int64]collector.HolderList{true: s.OrganizationHolders, false: s.WorkspaceHolders}[parts[0] == "org"]
			return fresh(lists[roleID].Status)
		}
		return readAt
	}}
}

func (r *rig) randomReload(random *rand.Rand) {
	switch random.IntN(14) {
	case 0:
		r.config.Members = !r.config.Members
	case 1:
		r.config.OrganizationRoles = !r.config.OrganizationRoles
	case 2:
		r.config.API.Endpoint = fmt.Sprint("http://127.0.0.", 1+random.IntN(2))
	case 3:
		r.config.Discovery = &collector.Discovery{Exclude: regexp.MustCompile(fmt.Sprint("^Workspace ", random.IntN(6), "$"))}
	case 4, 5:
		r.stop()
		time.Sleep(time.Duration(random.IntN(2)*random.IntN(120)) * time.Minute)
		r.start()
	case 6:
		share := random.Uint32N(50)
		r.sim.Script(func(call simulator.Call) simulator.Reply { // By the call, as their order varies.
			dice := crc32.ChecksumIEEE(fmt.Append(nil, call, time.Now().Unix()/60)) % 100
			return map[bool]simulator.Reply{true: {Code: "Access.Forbidden"}}[dice < share]
		})
	case 7:
		r.change(func(s *simulator.State) { failing(s.Workspaces[random.IntN(len(s.Workspaces))].ID)(s) })
	case 8, 9:
		r.change(working)
	}
	r.reload()
}

func TestTheHistoryIsWhatWasServedAndEveryGainAlertsOnce(t *testing.T) {
	gains := 0
	for seed := range uint64(6) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			simulate(t, small(), func(t *testing.T, r *rig) {
				random, created := rand.New(rand.NewPCG(seed, 2)), 2
				r.options.UserNames, r.options.Hold = true, 10*time.Minute
				r.reload()
				var polls []poll
				lastServed := map[string]int{}
				scrape := func() {
					var truth facts
					r.change(func(s *simulator.State) { truth = factsOf(s.Organization) })
					began := time.Now()
					for _, series := range r.scrape() {
						id := label(series, "change_id")
						if last, served := lastServed[id]; served && last != len(polls)-1 {
							t.Errorf("served again: %s", series)
						}
						lastServed[id] = len(polls)
					}
					polls = append(polls, pollOf(r.collector.Snapshot(), began, truth))
					time.Sleep(time.Minute)
				}
				scrape()
				for range 45 {
					r.change(func(s *simulator.State) {
						randomAct(s, random, &created)
						// Its owner stays a workspace's administrator.
						s.Workspaces[len(s.Workspaces)-1].RemoveRole(25)
						add(simulator.Role{ID: 25, System: true, Grants: custom(0).Grants}.HeldBy(9, 1), len(s.Workspaces)-1)(s)
					})
					r.randomReload(random)
					for range 1 + random.IntN(3) {
						scrape()
					}
				}
				r.config.Members, r.config.OrganizationRoles, r.config.Discovery = true, true, &collector.Discovery{}
				r.change(working)
				r.reload()
				for range 12 {
					scrape()
				}
				checkStates(t, r, polls)
				gains += checkGains(t, polls, r.all(), lastServed)
			})
		})
	}
	if gains < 30 {
		t.Errorf("only %d gains came up", gains)
	}
}

func checkStates(t *testing.T, r *rig, polls []poll) {
	// A removal waits to be confirmed, and for workspaces that have just begun to fail.
	patience, missingSince := r.options.ConfirmAfter+r.config.MaxStaleness+2*time.Minute, map[string]time.Time{}
	for n, p := range polls {
		all, states := r.factsAt(p.time), map[time.Time]facts{}
		states[p.time] = maps.Clone(all)
		maps.Copy(all, p.truth)
		for path := range missingSince {
			if !p.saw(path) {
				missingSince[path] = time.Time{}
			}
		}
		for path := range all {
			at, workspace := p.readAt(path), strings.Split(path, "/")[0]
			if at.IsZero() {
				continue
			}
			if states[at] == nil && n > 0 {
				states[at] = r.factsAt(at)
			}
			// A workspace's history begins with the scrape that first watches it.
			recorded := states[at][path] || !states[at][workspace] && p.truth[path] && states[p.time][path]
			switch {
			case p.truth[path] && !recorded:
				t.Errorf("poll %d: %s is missing at %s", n, path, at)
			case !recorded:
			case p.truth[path]:
				missingSince[path] = time.Time{}
			case !p.saw(workspace): // It may have been deleted.
				missingSince[path] = time.Time{}
			case strings.Contains(path, "user") && cameWhileAway(polls[n+1:], path):
			default:
				since, wasTrue := missingSince[path]
				if since.IsZero() {
					missingSince[path], since = p.time, p.time
				}
				if !wasTrue || n == len(polls)-1 || p.time.Sub(since) > patience && polls[n-1].saw(path) && polls[n-1].time.Sub(since) > patience {
					t.Errorf("poll %d: %s has not been true since %s", n, path, since)
				}
			}
		}
	}
}

// cameWhileAway reports whether a holder is there once an unwatched workspace is back.
// That counts from the workspace's last read, which may be just before the member list's.
func cameWhileAway(later []poll, path string) bool {
	next := slices.IndexFunc(later, func(p poll) bool { return p.saw(path) })
	return next > 0 && later[next].truth[path]
}

// checkGains looks at administrators and permissions that are new to a role which was there before.
func checkGains(t *testing.T, polls []poll, record []Change, served map[string]int) (gains int) {
	told, ids := map[string]int{}, map[string]bool{}
	for _, c := range record {
		if _, found := served[c.ID]; ids[c.ID] || !found && !c.Initial {
			t.Errorf("%s: the ID %s is taken, or was never served", describe(c), c.ID)
		}
		ids[c.ID] = true
		if paths, became := claims(c); became {
			for _, path := range paths {
				told[path]++
			}
		}
	}
	last, ever, became := map[string]facts{}, facts{}, map[string]int{}
	for n, p := range polls {
		for path := range p.truth {
			if n == 0 || !polls[n-1].truth[path] {
				became[path]++
			}
			parts := strings.Split(path, "/")
			if len(parts) < 3 || !p.saw(path) {
				continue
			}
			role, isHolder := parts[0]+"/"+parts[1], strings.HasPrefix(parts[2], "user")
			if before := last[fmt.Sprint(role, isHolder)]; before[role] && !ever[path] && (!isHolder || parts[1] == "25") {
				if gains++; told[path] == 0 {
					t.Errorf("poll %d: no change tells of %s", n, path)
				}
			}
			ever[path] = true
		}
		for path := range p.truth {
			for _, isHolder := range []bool{false, true} {
				if strings.Count(path, "/") == 1 && p.saw(path+map[bool]string{true: "/user", false: "/key"}[isHolder]) {
					last[fmt.Sprint(path, isHolder)] = p.truth
				}
			}
		}
		for key := range last { // A role that went and came back is another matter.
			if !p.truth[strings.TrimRight(key, "truefals")] {
				delete(last, key)
			}
		}
	}
	for path, times := range told {
		if times > became[path] && strings.Contains(path, "/") {
			t.Errorf("%s became true %d times, and was told %d", path, became[path], times)
		}
	}
	return gains
}
