package collector

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// round is the polls that one call of Poll asked for, and those that follow
// from their results.
type round struct {
	pending int
	done    chan struct{}
}

// lane limits how many of the slots a class of slow polls can take.
type lane int

const (
	healthyLane lane = iota
	longLane         // several pages each
	failingLane      // may hang until they time out
	laneCount
)

func (s *source) lane() lane {
	switch {
	case s.Err != nil:
		return failingLane
	case s.result.read.Long, s.key.kind == users, s.key.kind == publicWorks:
		return longLane
	default:
		return healthyLane
	}
}

// Poll queues everything that is due and not yet under way. It returns when
// those polls and the earlier ones have finished, or when ctx ends. The polls
// go on regardless, and later snapshots show their results.
func (c *Collector) Poll(ctx context.Context) {
	c.mu.Lock()
	c.plan()
	c.dropNeedlessMemberLists()
	if list := c.sources[sourceKey{kind: discovery}]; list != nil && c.listInDoubt() {
		list.suspect = true
	}
	c.enqueue(&round{done: make(chan struct{})}, func(s *source) bool { return !c.closed && s.due(&c.config) })
	c.dispatch()
	rounds := slices.Collect(maps.Keys(c.rounds))
	c.mu.Unlock()

	for _, r := range rounds {
		select {
		case <-r.done:
		case <-ctx.Done():
			return
		}
	}
}

// enqueue adds the idle sources that are picked to r and to the queue, which
// it keeps with the longest unpolled first. The caller holds mu.
func (c *Collector) enqueue(r *round, pick func(*source) bool) {
	for _, s := range c.sources {
		if s.round == nil && pick(s) {
			s.round = r
			r.pending++
			c.rounds[r] = struct{}{}
			c.queue = append(c.queue, s)
		}
	}
	slices.SortFunc(c.queue, func(a, b *source) int {
		return cmp.Or(cmp.Compare(a.lastPoll, b.lastPoll), cmp.Compare(a.key.kind, b.key.kind),
			cmp.Compare(a.key.workspace, b.key.workspace), cmp.Compare(a.key.role, b.key.role))
	})
}

// poll is one reading of a source. It holds a slot in its lane.
type poll struct {
	ctx    context.Context
	cancel context.CancelFunc
	source *source
	lane   lane
	client *apiclient.Client
	last   apiclient.Read
}

// dispatch fills the free slots from the queue. The caller holds mu.
func (c *Collector) dispatch() {
	for p := c.takeNext(); p != nil; p = c.takeNext() {
		c.polls.Go(func() { c.work(p) })
	}
}

// takeNext gives a slot to the first queued source that may have one, or
// returns nil. The caller holds mu.
func (c *Collector) takeNext() *poll {
	slots := c.config.Concurrency
	if c.running[healthyLane]+c.running[longLane]+c.running[failingLane] >= slots {
		return nil
	}
	limits := [laneCount]int{healthyLane: slots, longLane: max(1, slots/4), failingLane: max(1, slots/2)}
	i := slices.IndexFunc(c.queue, func(s *source) bool { return c.running[s.lane()] < limits[s.lane()] })
	if i < 0 {
		return nil
	}
	s := c.queue[i]
	// Closing the gap from the front keeps a long queue cheap.
	copy(c.queue[1:], c.queue[:i])
	c.queue = c.queue[1:]

	ctx, cancel := context.WithCancel(context.Background())
	c.running[s.lane()]++
	c.started++
	s.lastPoll = c.started
	s.cancel = cancel
	s.suspect = false
	return &poll{ctx: ctx, cancel: cancel, source: s, lane: s.lane(), client: c.client, last: s.result.read}
}

// work runs p, and then queued polls for as long as one may start. A goroutine
// for each poll would have to grow its stack each time.
func (c *Collector) work(p *poll) {
	for p != nil {
		c.run(p)

		c.mu.Lock()
		c.running[p.lane]--
		p = c.takeNext()
		c.dispatch()
		c.mu.Unlock()
	}
}

func (c *Collector) run(p *poll) {
	defer p.cancel()
	s := p.source
	found, err := s.key.fetch(p.ctx, p.client, p.last)

	c.mu.Lock()
	before := s.Err
	if p.ctx.Err() == nil { // Otherwise the source was dropped.
		c.record(s, found, asFailure(err))
	}
	failure := s.Err
	c.mu.Unlock()
	s.key.logNews(c.logger, before, failure)

	c.mu.Lock()
	defer c.mu.Unlock()
	if p.ctx.Err() == nil {
		c.followUp(s, before)
		c.settle(s)
	}
}

// record takes the outcome of a poll. The caller holds mu.
func (c *Collector) record(s *source, found result, failure *apiclient.Error) {
	if failure == nil && s.key.kind == discovery {
		failure = c.takeList(found.workspaces)
	}
	if failure == nil && s.key.kind == workspaceRoles {
		failure = c.checkRoleList(found.roles)
	}
	s.Err = failure
	if failure != nil {
		return
	}
	if found.read.KeyID != s.result.read.KeyID {
		s.Caller = fmt.Sprintf("%.8x", sha256.Sum256([]byte(found.read.KeyID)))
	}
	s.LastSuccess = time.Now()
	s.Unsettled = found.read.Unsettled
	found.read.Began = cmp.Or(found.read.Began, s.LastSuccess).UTC()
	asOf := found.read.Began
	if s.Unsettled && !s.result.read.Began.IsZero() {
		asOf = s.result.read.Began.Add(time.Nanosecond) // It takes the poll before it, too, to show an absence.
	}
	s.Span = max(s.LastSuccess.UTC().Sub(asOf), 0)
	s.result = found
}

// checkRoleList fails an empty list once the API is known to list presets, as every workspace
// has an administrator. The first list that shows that also fails the empty ones before it.
// The caller holds mu.
func (c *Collector) checkRoleList(roles []apiclient.Role) *apiclient.Error {
	if !c.listsPresets && access.HasPreset(roles) {
		c.listsPresets = true
		for _, s := range c.sources {
			if s.key.kind == workspaceRoles && len(s.result.roles) == 0 && !s.LastSuccess.IsZero() {
				s.Status = Status{Err: cmp.Or(s.Err, emptyRoleList())}
			}
		}
	}
	if c.listsPresets && len(roles) == 0 {
		return emptyRoleList()
	}
	return nil
}

func emptyRoleList() *apiclient.Error {
	return &apiclient.Error{Operation: workspaceRoles.operation(), Code: access.Implausible, Message: "the list has no role, not even a preset"}
}

// followUp queues the workspaces and member lists that a poll has revealed, so
// that the first scrape is already complete. The caller holds mu.
func (c *Collector) followUp(s *source, before *apiclient.Error) {
	known := len(c.sources)
	finder := listFinder{config: &c.config}
	for _, key := range finder.unseen(s) {
		c.source(key)
	}
	_, omitted := c.listing.omitted[s.key.workspace]
	switch {
	case s.key.kind == discovery:
		c.plan()
		fallthrough
	case len(c.sources) > known:
		c.enqueue(s.round, func(s *source) bool { return s.lastPoll == 0 })
	case omitted && access.IsGone(s.Err):
		c.watch()
		c.plan()
	case c.listedButGone(s) && !access.IsGone(before):
		// It was probably deleted, which the list will tell before it counts as failing.
		c.enqueue(s.round, func(s *source) bool { return s.key.kind == discovery })
	}
}

// settle takes s out of its round, if it is in one. The caller holds mu.
func (c *Collector) settle(s *source) {
	r := s.round
	s.round, s.cancel = nil, nil
	if r == nil {
		return
	}
	if r.pending--; r.pending == 0 {
		close(r.done)
		delete(c.rounds, r)
	}
}
