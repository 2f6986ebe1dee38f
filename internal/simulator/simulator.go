// Package simulator is a stand-in for the Quick BI OpenAPI, built from its
// documentation. It serves the demo, the tests and the benchmarks.
package simulator

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"
)

// The key that a new Simulator accepts.
const (
	KeyID     = "simulated-key-id"
	KeySecret = "zW4qT7xK2mV9pL6c"
)

// Key is an access key, with a token if it is a temporary one.
type Key struct{ ID, Secret, Token string }

// Call is a request as the gateway saw it.
type Call struct {
	Operation  string
	Parameters url.Values
}

// WorkspaceID returns the call's WorkspaceId parameter.
func (c Call) WorkspaceID() string { return c.Parameters.Get("WorkspaceId") }

// RoleID returns the call's RoleId parameter, or 0.
func (c Call) RoleID() int64 {
	id, _ := strconv.ParseInt(c.Parameters.Get("RoleId"), 10, 64) // The gateway has refused any other form.
	return id
}

// Reply is an answer. The zero Reply stands for the true one.
type Reply struct {
	Status  int    // 0: 400 with a Code, else 200
	Code    string // an error, in the gateway's format
	Message string
	Body    string // sent as it is
	Result  any    // sent in the envelope of a success
	Header  http.Header
	Delay   time.Duration // on top of the latency
	Hang    bool          // until the caller gives up
	Drop    bool          // close the connection without an answer

	hasNextPage bool
}

func (r Reply) isTrue() bool {
	hasContent := r.Status != 0 || r.Code+r.Body != "" || r.Result != nil
	return !hasContent && !r.Hang && !r.Drop
}

// State is everything about a Simulator that can be changed while it runs.
// Its functions are called one at a time.
type State struct {
	Organization
	Key           Key
	Latency       time.Duration
	Quota         int           // calls a second; 0: no limit
	NoWaitHeaders bool          // a refusal does not say how long to wait
	ClockSkew     time.Duration // how far the gateway's clock is ahead
	// Script picks a fault for each call that passed the gateway.
	Script func(Call) Reply
	// Watch sees each call and its reply.
	Watch func(Call, Reply)
	// BetweenPages may change the organization after each page that is not the last.
	BetweenPages func(*Organization, Call)
}

// Counts are the calls so far.
type Counts struct {
	Calls       int
	Throttled   int
	ByOperation map[string]int
}

// Simulator is an http.Handler that answers as Quick BI does.
type Simulator struct {
	mu      sync.Mutex
	state   State
	counts  Counts
	gateway gateway

	operations map[string]declaration
}

// New returns a Simulator of the organization.
func New(org Organization) *Simulator {
	return &Simulator{
		state:  State{Organization: org, Key: Key{ID: KeyID, Secret: KeySecret}},
		counts: Counts{ByOperation: map[string]int{}},

		operations: declarations(),
	}
}

// Update changes the state between two calls.
func (s *Simulator) Update(change func(*State)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.state)
}

// Script sets State.Script. Nil ends all faults.
func (s *Simulator) Script(script func(Call) Reply) {
	s.Update(func(state *State) { state.Script = script })
}

// Counts returns the calls so far.
func (s *Simulator) Counts() Counts {
	s.mu.Lock()
	defer s.mu.Unlock()
	counts := s.counts
	counts.ByOperation = maps.Clone(counts.ByOperation)
	return counts
}

func (s *Simulator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply := s.answer(r)
	// No timer without a delay: in a synctest bubble, Go 1.26's race detector
	// crashes when two goroutines receive from expired timers at once.
	if reply.Hang || reply.Delay > 0 {
		ready := time.After(reply.Delay)
		if reply.Hang {
			ready = nil
		}
		select {
		case <-ready:
		case <-r.Context().Done():
			panic(http.ErrAbortHandler)
		}
	}
	if reply.Drop {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Content-Type", "application/json;charset=utf-8")
	maps.Copy(w.Header(), reply.Header)
	w.WriteHeader(reply.Status)
	_, _ = w.Write([]byte(reply.Body)) // A caller that has left needs no answer.
}

// answer returns a reply whose Status, Body and Delay are final.
func (s *Simulator) answer(r *http.Request) Reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	call := Call{r.Header.Get("X-Acs-Action"), r.URL.Query()}
	s.counts.Calls++
	s.counts.ByOperation[call.Operation]++

	reply := s.gateway.admit(r, &s.state)
	if reply.Code == codeThrottled {
		s.counts.Throttled++
	}
	operation := s.operations[call.Operation]
	if reply.isTrue() {
		reply = operation.check(r.Method, call)
	}
	if reply.isTrue() && s.state.Script != nil {
		reply = s.state.Script(call)
	}
	delay := s.state.Latency + reply.Delay
	if reply.isTrue() {
		reply = operation.perform(&s.state.Organization, call)
	}
	reply.Delay = delay

	switch {
	case reply.Code != "":
		reply.Status = cmp.Or(reply.Status, http.StatusBadRequest)
		reply.Body = encode(map[string]any{"RequestId": rand.Text(), "HostId": r.Host, "Code": reply.Code, "Message": reply.Message})
	case reply.Result != nil:
		reply.Body = encode(map[string]any{"RequestId": rand.Text(), "Success": true, "Result": reply.Result})
	}
	reply.Status = cmp.Or(reply.Status, http.StatusOK)
	if s.state.Watch != nil {
		s.state.Watch(call, reply)
	}
	if reply.hasNextPage && s.state.BetweenPages != nil {
		s.state.BetweenPages(&s.state.Organization, call)
	}
	return reply
}

func encode(body map[string]any) string {
	data, err := json.Marshal(body)
	if err != nil {
		panic(err) // A script returned a Result that JSON cannot hold.
	}
	return string(data)
}
