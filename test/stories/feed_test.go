package stories

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// feedReader polls /changes as the manual says, and keeps one row for each change and workspace.
type feedReader struct {
	resume string
	rows   map[string]bool
}

func feedRows(changes []rig.RecordedChange) map[string]bool {
	rows := map[string]bool{}
	for _, c := range changes {
		for _, w := range append(c.Workspaces, rig.Named{}) {
			rows[fmt.Sprint(c.ID, w.ID, c.Privileged)] = true
		}
	}
	return rows
}

func (f *feedReader) poll(s *story) {
	var reply struct {
		Resume  string
		Changes []rig.RecordedChange
	}
	s.askJSON("/changes?since="+f.resume, &reply)
	f.resume = reply.Resume
	rows := feedRows(reply.Changes)
	maps.Copy(rows, f.rows)
	f.rows = rows
}

func (f *feedReader) checkWhole(s *story) {
	f.poll(s)
	for row := range feedRows(s.all()) {
		if !f.rows[row] {
			s.t.Errorf("the feed's reader lacks %s", row)
		}
	}
}

func TestTheFeedHasWhatAChangeGainsLaterAndMovesOn(t *testing.T) {
	t.Parallel()
	follow(t, rig.SmallOrganization(), func(s *story) {
		var feed feedReader
		s.run(1).fail(simulator.WorkspaceID(y), forbidden)
		s.addRole(7, x, y)
		feed.poll(s.run(20))
		s.kill()
		s.mend()
		feed.checkWhole(s.run(1))
		feed.poll(s.run(61))
		if resume, err := time.Parse(time.RFC3339, feed.resume); !resume.Equal(time.Now()) || len(feed.rows) != 3 {
			s.t.Errorf("it resumes at %s, with %v: %v", resume, feed.rows, err)
		}
	})
}
