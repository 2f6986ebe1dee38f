package collector

import (
	"cmp"
	"context"
	"maps"
	"slices"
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
	memberLane       // many pages each
	failingLane      // may hang until they time out
	laneCount
)

func (s *source) lane() lane {
	switch {
	case s.Err != nil:
		return failingLane
	case s.key.isMemberList():
		return memberLane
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
		return cmp.Or(cmp.Compare(a.turn, b.turn), cmp.Compare(a.key.kind, b.key.kind),
			cmp.Compare(a.key.workspace, b.key.workspace), cmp.Compare(a.key.role, b.key.role))
	})
}

// dispatch fills the free slots from the queue. The caller holds mu.
func (c *Collector) dispatch() {
	slots := c.config.Concurrency
	limits := [laneCount]int{healthyLane: slots, memberLane: max(1, slots/4), failingLane: max(1, slots/2)}
	for c.running[healthyLane]+c.running[memberLane]+c.running[failingLane] < slots {
		i := slices.IndexFunc(c.queue, func(s *source) bool { return c.running[s.lane()] < limits[s.lane()] })
		if i < 0 {
			return
		}
		s := c.queue[i]
		c.queue = slices.Delete(c.queue, i, i+1)
		c.start(s)
	}
}

func (c *Collector) start(s *source) {
	ctx, cancel := context.WithCancel(context.Background())
	lane, client := s.lane(), c.client
	c.running[lane]++
	c.started++
	s.turn, s.cancel, s.suspect = c.started, cancel, false

	c.polls.Go(func() {
		defer cancel()
		found, err := s.key.fetch(ctx, client)

		c.mu.Lock()
		defer c.mu.Unlock()
		c.running[lane]--
		if ctx.Err() == nil { // Otherwise the source was dropped.
			s.record(found, asFailure(err), c.logger)
			c.followUp(s)
			c.settle(s)
		}
		c.dispatch()
	})
}

// followUp queues the workspaces and member lists that a poll has revealed, so
// that the first scrape is already complete. The caller holds mu.
func (c *Collector) followUp(s *source) {
	known := len(c.sources)
	if s.key.kind == discovery {
		c.plan()
	}
	for _, key := range c.memberLists(s) {
		c.source(key)
	}
	if s.key.kind == discovery || len(c.sources) > known {
		c.enqueue(s.round, func(s *source) bool { return s.turn == 0 })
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
