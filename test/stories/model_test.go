package stories

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// modelOrganization keeps an administrator with a permission everywhere, so that every reply can be true.
func modelOrganization() simulator.Organization {
	org := simulator.Organization{Roles: []simulator.Role{administrator(111111111), custom(50)}, Works: []simulator.Work{work(9, false)}}
	for n := range 3 {
		org.Workspaces = append(org.Workspaces, workspace(n, administrator(25), custom(1001).HeldBy(0, 1)))
	}
	return org
}

func administrator(id int64) simulator.Role {
	role := custom(id).HeldBy(9, 1)
	role.System = true
	return role
}

// trial is a story whose every step the oracle knows.
type trial struct {
	*story
	random     simtest.Dice
	oracle     oracle
	created    int
	bystanders int
	failing    map[string]bool // operations, workspaces and roles
	lastServed map[string]int  // the number of the scrape, by change ID
	lastScrape int
	dates      []time.Time
	feed       feedReader
}

type chooser interface{ IntN(int) int }

// modelAct grants or removes one thing, in one place or in all.
func modelAct(org *simulator.Organization, random chooser, created *int) {
	lists, roleID := []*[]simulator.Role{&org.Roles}, []int64{50, 51, 111111111}[random.IntN(3)]
	if where := random.IntN(6); where != 1 {
		lists, roleID = nil, []int64{1001, 7, 25}[random.IntN(3)]
		for i := range org.Workspaces {
			lists = append(lists, &org.Workspaces[i].Roles)
		}
		if where > 3 {
			lists = lists[random.IntN(len(lists)):][:1]
		}
	}
	key, user := []string{"datasource", "analysis"}[random.IntN(2)], simulator.UserID(random.IntN(2))
	isRole := func(r simulator.Role) bool { return r.ID == roleID }
	switch act := random.IntN(24); {
	case act == 0:
	case act == 1 && len(org.Workspaces) > 2:
		org.Workspaces = org.Workspaces[1:]
	case act == 2:
		*created++
		org.Workspaces = append(org.Workspaces, workspace(*created, administrator(25), custom(1001).HeldBy(0, 2)))
	case act == 3:
		w := &org.Workspaces[random.IntN(len(org.Workspaces))]
		w.NoPublicLinks = !w.NoPublicLinks
	default:
		for _, list := range lists {
			switch i := slices.IndexFunc(*list, isRole); {
			case i < 0 || act < 8 && !(*list)[i].System:
				*list = toggle(*list, isRole, custom(roleID).HeldBy(0, act%2))
			case act < 15:
				(*list)[i].Grants = toggle((*list)[i].Grants, func(g simulator.Grant) bool { return g.Key == key }, simulator.Allow(key, "edit"))
			default:
				(*list)[i].Users = toggle((*list)[i].Users, func(u string) bool { return u == user }, user)
			}
		}
	}
}

// workAct may create, delete, rename, publish, withdraw, end or renew a work.
func workAct(org *simulator.Organization, random chooser) {
	chosen := work(random.IntN(2), true)
	isChosen := func(w simulator.Work) bool { return w.ID == chosen.ID }
	i := slices.IndexFunc(org.Works, isChosen)
	switch act := random.IntN(12); {
	case act < 6:
	case i < 0 || act == 6:
		org.Works = toggle(org.Works, isChosen, chosen)
	case act == 7:
		org.Works[i].Name += "x"
	case act < 10:
		org.Works[i].Expires = time.Now().Add([]time.Duration{-time.Second, 1000 * time.Hour}[act%2])
	default:
		org.Works[i].Public = new(!*org.Works[i].Public)
	}
}

// everythingAt is accessAt with the public works.
func (m *trial) everythingAt(date time.Time) pastAnswer {
	answer := m.accessAt(date)
	var public worksAnswer
	m.askJSON("/public?at="+rfc3339(date), &public)
	answer.NotCollected = append(answer.NotCollected, public.NotCollected...)
	for _, w := range public.Works {
		answer.listed["org/"+w.ID] = true
		answer.uncertain["org/"+w.ID] = w.Uncertain
	}
	return answer
}

// actBetweenPages has the next few pages each followed by a change: of anything, or a trade of two private works.
func (m *trial) actBetweenPages(s *simulator.State) {
	random := rand.New(rand.NewPCG(uint64(m.random.IntN(1<<30)), 0)) // The gateway's goroutine cannot throw the dice.
	left := m.random.IntN(5)
	s.BetweenPages = func(org *simulator.Organization, call simulator.Call) {
		if left == 0 || random.IntN(2) == 0 {
			return
		}
		left--
		if call.Operation == rig.ListWorks {
			i := slices.IndexFunc(org.Works, func(w simulator.Work) bool { return w.Type == bystander })
			org.Works = append(slices.Delete(slices.Clone(org.Works), i, i+1), m.newBystander())
			workAct(org, random)
		} else {
			modelAct(org, random, &m.created)
		}
		m.oracle.becomes(*org)
	}
}

// bystander is the type of a private work that only makes the list longer.
const bystander = "bystander"

func (m *trial) newBystander() simulator.Work {
	m.bystanders++
	w := work(100+m.bystanders, false)
	w.Type = bystander
	return w
}

// disturb troubles one source, or the exporter.
func (m *trial) disturb() {
	random := m.random
	set := func(key string, value any) {
		m.set(key, value)
		m.oracle.interrupted()
	}
	switch random.IntN(20) {
	case 1, 2:
		m.change(func(s *simulator.State) { m.failing[s.Workspaces[random.IntN(len(s.Workspaces))].ID] = true })
	case 3:
		sources := append(simulator.Operations(), "25", "1001")
		m.change(func(*simulator.State) { m.failing[sources[random.IntN(len(sources))]] = true })
	case 4, 5:
		m.change(func(*simulator.State) { clear(m.failing) })
	case 6:
		m.change(func(s *simulator.State) { s.Latency = []time.Duration{0, 0, slowReply}[random.IntN(3)] })
	case 7, 8:
		m.renewKey()
	case 9:
		set("cache.ttl", []string{"0s", "0s", "3m", "30m"}[random.IntN(4)])
	case 10:
		set([]string{"collect.members", "collect.organization_roles", "collect.public_works"}[random.IntN(3)], random.IntN(3) != 1)
	case 11:
		set("discovery.exclude", fmt.Sprint("Workspace ", 9-random.IntN(10)))
	case 12:
		set([]string{"discovery.refresh_interval", "review.refresh_interval"}[random.IntN(2)], []string{"0s", "10m"}[random.IntN(2)])
	case 13, 14:
		m.exporter.start()
		m.kill()
		m.oracle.interrupted()
		m.skip(time.Duration(random.IntN(2)*random.IntN(60)) * time.Minute)
	}
}

// scrapeFor also checks that no change is served for a second time.
func (m *trial) scrapeFor(minutes int) {
	changeID := regexp.MustCompile(`change_id="(\w+)"`)
	for range minutes {
		began := time.Now()
		time.Sleep(time.Second)
		m.exporter.scrape()
		m.oracle.scraped()
		m.lastScrape++
		for _, match := range changeID.FindAllStringSubmatch(m.exporter.served, -1) {
			if last, served := m.lastServed[match[1]]; served && last != m.lastScrape-1 {
				m.t.Errorf("%s is served again", match[1])
			}
			m.lastServed[match[1]] = m.lastScrape
		}
		if m.lastScrape%3 == 0 {
			m.feed.poll(m.story)
		}
		time.Sleep(time.Minute - time.Since(began))
	}
	// Just before the next act, or between that and the next scrape.
	m.dates = append(m.dates, time.Now().Add([]time.Duration{-time.Second / 2, time.Second / 2}[m.random.IntN(2)]))
}

func (m *trial) play() (gains int) {
	m.set("collect.user_names", true)
	m.set("collect.public_works", true)
	m.set("changes.hold", "10m")
	m.oracle.interrupted()
	m.change(func(s *simulator.State) {
		s.PageDivisor = []int{1, 250}[m.random.IntN(2)]
		s.Works = append(s.Works, m.newBystander(), m.newBystander(), m.newBystander())
		m.oracle.becomes(s.Organization)
		s.Watch = m.oracle.watch
		s.Script = func(call simulator.Call) simulator.Reply {
			fails := m.failing[call.Operation] || m.failing[call.WorkspaceID()] || m.failing[call.Parameters.Get("RoleId")]
			return map[bool]simulator.Reply{true: {Code: "Access.Forbidden"}}[fails]
		}
	})
	m.scrapeFor(1)
	for range 40 {
		m.change(func(s *simulator.State) {
			modelAct(&s.Organization, m.random, &m.created)
			workAct(&s.Organization, m.random)
			m.oracle.becomes(s.Organization)
			m.actBetweenPages(s)
		})
		m.disturb()
		m.scrapeFor([]int{1, 1, 2, 4, 7}[m.random.IntN(5)])
	}

	m.change(func(s *simulator.State) {
		clear(m.failing)
		s.Latency = 0
		s.BetweenPages = nil
	})
	for key, value := range map[string]any{
		"cache.ttl": "0s", "collect.members": true, "collect.organization_roles": true, "collect.public_works": true,
		"discovery.exclude": "none", "discovery.refresh_interval": "0s", "review.refresh_interval": "0s",
	} {
		m.set(key, value)
	}
	m.oracle.interrupted()
	dates := m.dates
	m.scrapeFor(8)

	m.feed.checkWhole(m.story)
	record := m.all()
	for _, c := range record {
		if _, served := m.lastServed[c.ID]; !served && !c.Initial {
			m.t.Errorf("%s was never served, or its ID is another's", c)
		}
		delete(m.lastServed, c.ID)
	}
	for _, date := range dates {
		m.oracle.checkPast(m.t, date, m.everythingAt(date))
	}
	return m.oracle.checkRecord(m.t, record)
}

func TestTheHistoryAgreesWithWhatTheRepliesShowed(t *testing.T) {
	gains := 0
	checkStories(t, 25, modelOrganization, func(s *story, random simtest.Dice) {
		m := &trial{story: s, random: random, created: 2, failing: map[string]bool{}, lastServed: map[string]int{}}
		gains += m.play()
	})
	if gains < 30 {
		t.Errorf("only %d gains came up", gains)
	}
}
