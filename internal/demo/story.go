package demo

import (
	"context"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const (
	firstChange = 30 * time.Second
	changeEvery = 3 * time.Minute
)

// The workspaces of simulator.Demo that the story is about.
const (
	finance = iota
	_
	dataPlatform
	_
	marketing
)

// event is something that happened, given as what undoes it.
type event struct {
	daysAgo int
	undo    func(*simulator.Organization)
}

// past leads up to simulator.Demo, oldest first. It starts with the first read.
func past() []event {
	return []event{
		{120, func(*simulator.Organization) {}},
		{96, func(o *simulator.Organization) { o.Workspaces[finance].Role(40203).Users = nil }},
		{75, func(o *simulator.Organization) { o.Workspaces = o.Workspaces[:len(o.Workspaces)-1] }},
		{58, func(o *simulator.Organization) { o.Roles[1] = o.Roles[1].HeldBy(3, 1) }},
		{44, func(o *simulator.Organization) {
			left := o.Users[simulator.UserID(446)]
			left.Inactive = false
			o.Users[simulator.UserID(446)] = left
		}},
		{33, func(o *simulator.Organization) {
			administrators := o.Workspaces[finance].Role(25)
			administrators.Users = append(administrators.Users, simulator.UserID(78))
		}},
		{21, func(o *simulator.Organization) { o.Workspaces[marketing].RemoveRole(40117) }},
		{16, func(o *simulator.Organization) {
			w := &o.Workspaces[marketing]
			w.Roles = append(w.Roles, simulator.Role{ID: 40305, Name: "Summer intern", Grants: []simulator.Grant{simulator.Allow("dashboard_create", "list")}}.HeldBy(700, 1))
		}},
		{12, func(o *simulator.Organization) { o.RemoveRole(40391) }},
		{9, func(o *simulator.Organization) { o.Workspaces[marketing].NoPublicLinks = true }},
		{7, func(o *simulator.Organization) { o.Works[1].Public = new(false) }},
		{5, func(o *simulator.Organization) {
			o.Workspaces[finance].Role(40203).Grants[2] = simulator.Allow("offline_download", "list")
		}},
		{2, func(o *simulator.Organization) { o.Workspaces[dataPlatform].Role(25).Users[5] = simulator.UserID(77) }},
	}
}

// future repeats, and ends where it began.
func future() []func(*simulator.Organization) {
	contractor := simulator.Role{ID: 40500, Name: "Contractor", Grants: []simulator.Grant{simulator.Allow("cube", "use", "list")}}.HeldBy(600, 1)
	newcomer := simulator.UserID(601)
	return []func(*simulator.Organization){
		func(o *simulator.Organization) {
			o.Workspaces[finance].Roles = append(o.Workspaces[finance].Roles, contractor)
		},
		func(o *simulator.Organization) {
			administrators := o.Workspaces[marketing].Role(25)
			administrators.Users = append(administrators.Users, newcomer)
		},
		func(o *simulator.Organization) {
			o.Workspaces[finance].Role(contractor.ID).Grants = append(slices.Clone(contractor.Grants), simulator.Allow("datasource", "edit"))
		},
		func(o *simulator.Organization) {
			o.RemoveRole(contractor.ID)
			administrators := o.Workspaces[marketing].Role(25)
			administrators.Users = slices.DeleteFunc(administrators.Users, func(id string) bool { return id == newcomer })
		},
	}
}

// Begin gives the tracker a past, and from then on makes a change now and then.
func (d *Demo) Begin(tracker *changes.Tracker, polling collector.Config, options config.Changes) error {
	if tracker.History.Began().IsZero() {
		if err := d.Backdate(tracker, polling, options); err != nil {
			return err
		}
	}
	go d.goOn()
	return nil
}

// Backdate gives an empty tracker the demo's past.
func (d *Demo) Backdate(tracker *changes.Tracker, polling collector.Config, options config.Changes) error {
	// The past is read only around each event, which must not pass for outages.
	seldom := polling
	seldom.TTL = options.Retention
	seldom.UsersRefreshInterval = options.Retention
	seldom.Discovery = &collector.Discovery{RefreshInterval: options.Retention}
	tracker.Configure(seldom, options)
	defer tracker.Configure(polling, options)
	polling.API.RateLimit, polling.UsersRefreshInterval = 10_000, 0
	polling.Discovery = &collector.Discovery{}
	c, err := collector.New(polling, nil)
	if err != nil {
		return err
	}
	defer c.Close()
	events, start := past(), time.Now()
	for i, e := range events {
		org := simulator.Demo()
		for _, later := range slices.Backward(events[i+1:]) {
			later.undo(&org)
		}
		d.sim.Update(func(s *simulator.State) { s.Organization = org })
		c.Poll(context.Background())
		// The second look confirms what has gone, and the third is the last before the next event.
		then, next := e.time(start), start
		if i+1 < len(events) {
			next = events[i+1].time(start)
		}
		for _, at := range []time.Time{then, then.Add(10 * time.Minute), next.Add(-time.Minute)} {
			tracker.Backdate(readAt(c.Snapshot(), at), at)
		}
	}
	return nil
}

func (e event) time(now time.Time) time.Time {
	return now.Add(-time.Duration(e.daysAgo) * 23 * time.Hour)
}

func readAt(s *collector.Snapshot, at time.Time) *collector.Snapshot {
	for _, spec := range access.Sources() {
		polled.Of(spec.Source).Status(s).LastSuccess = at
	}
	for i := range s.Workspaces {
		s.Workspaces[i].LastSuccess = at
	}
	for _, lists := range []map[int64]collector.HolderList{s.WorkspaceHolders, s.OrganizationHolders} {
		for id, list := range lists {
			list.LastSuccess = at
			lists[id] = list
		}
	}
	return s
}

func (d *Demo) goOn() {
	steps := future()
	for i, wait := 0, firstChange; ; i, wait = i+1, changeEvery {
		select {
		case <-d.closed:
			return
		case <-time.After(wait):
			d.sim.Update(func(s *simulator.State) { steps[i%len(steps)](&s.Organization) })
		}
	}
}
