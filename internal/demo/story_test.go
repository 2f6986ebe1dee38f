package demo

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestTheDemoKeepsChangingAndEndsWhereItBegan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &Demo{sim: simulator.New(simulator.Demo()), closed: make(chan struct{})}
		defer close(d.closed)
		go d.goOn()
		var states []string
		for range 2*len(future()) + 1 {
			d.sim.Update(func(s *simulator.State) { states = append(states, fmt.Sprint(s.Workspaces)) })
			time.Sleep(changeEvery)
		}
		for i := 1; i < len(states); i++ {
			if states[i] == states[i-1] || (states[i] == states[0]) != (i%len(future()) == 0) {
				t.Errorf("step %d changed nothing, or is out of turn", i)
			}
		}
	})
}
