package changes

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// state is a memory as the store has it. A list of roles stands once, however
// many places share it.
type state struct {
	*memory
	Lists []json.RawMessage `json:"lists"`
	Next  uint64            `json:"next"` // the number of the next record
}

func encode(m *memory, j *journal) (c store.Contents, err error) {
	s := state{m, []json.RawMessage{[]byte("[]")}, j.next}
	// Most equal lists are one in memory too, which spares encoding them.
	shared, equal := map[*apiclient.Role]int{}, map[string]int{}
	for _, p := range slices.Concat(m.Workspaces.Places, m.Organization.Places) {
		if p.List = 0; len(p.Roles) == 0 {
			continue
		}
		if p.List = shared[&p.Roles[0]]; p.List != 0 {
			continue
		}
		list, err := json.Marshal(p.Roles)
		if err != nil {
			return c, err
		}
		if equal[string(list)] == 0 {
			equal[string(list)], s.Lists = len(s.Lists), append(s.Lists, list)
		}
		p.List = equal[string(list)]
		shared[&p.Roles[0]] = p.List
	}
	c.Records = make(map[uint64][]byte, len(j.unsaved))
	for number, r := range j.unsaved {
		if c.Records[number], err = json.Marshal(r); err != nil {
			return c, err
		}
	}
	c.State, err = json.Marshal(s)
	return c, err
}

func decode(c store.Contents) (*memory, *journal, error) {
	s, j := state{memory: newMemory(), Next: 1}, newJournal()
	if c.State != nil {
		if err := json.Unmarshal(c.State, &s); err != nil {
			return nil, nil, err
		}
	}
	lists := make([][]apiclient.Role, len(s.Lists))
	for i, list := range s.Lists {
		if err := json.Unmarshal(list, &lists[i]); err != nil {
			return nil, nil, err
		}
	}
	for _, p := range slices.Concat(s.Workspaces.Places, s.Organization.Places) {
		if p == nil || p.List < 0 || p.List >= len(s.Lists) {
			return nil, nil, errors.New("a list of roles is missing")
		}
		p.Roles = lists[p.List]
	}
	j.next = s.Next - uint64(len(c.Records))
	for _, number := range slices.Sorted(maps.Keys(c.Records)) {
		r := &record{Number: number}
		if number != j.next {
			return nil, nil, fmt.Errorf("change %d is missing", j.next)
		}
		if err := json.Unmarshal(c.Records[number], r); err != nil {
			return nil, nil, err
		}
		j.append(r)
	}
	return s.memory, j, nil
}

func (t *Tracker) load() {
	t.memory, t.journal, t.dirty = newMemory(), newJournal(), false
	if t.store == nil {
		return
	}
	contents, err := t.store.Load(t.name)
	if err == nil {
		var m *memory
		var j *journal
		if m, j, err = decode(contents); err == nil {
			t.memory, t.journal = m, j
			return
		}
	}
	t.store.SetAside(err)
}

// save writes what is new. After a failure, the next call tries again.
func (t *Tracker) save() {
	if t.store == nil {
		clear(t.journal.unsaved)
		return
	}
	if t.store.Writable() && (t.dirty || len(t.journal.unsaved) > 0) {
		contents, err := encode(t.memory, t.journal)
		if err != nil {
			t.logger.Error("Encoding the changes failed", "err", err)
		} else if t.store.Save(t.name, contents, t.journal.first()) == nil {
			t.dirty = false
			clear(t.journal.unsaved)
		}
	}
	if t.scrub && !t.dirty {
		t.scrub = t.store.Compact() != nil
	}

	problem := ""
	if err := t.store.Err(); err != nil {
		problem = err.Error()
	}
	switch problem {
	case t.storeErr:
	case "":
		t.logger.Info("The store works again")
	default:
		t.logger.Error("The store is failing", "err", problem)
	}
	t.storeErr = problem
}

// saveAll also writes the times of the reads, which alone are not worth a write.
func (t *Tracker) saveAll() {
	t.dirty = t.dirty || !t.memory.Since.IsZero()
	t.save()
}
