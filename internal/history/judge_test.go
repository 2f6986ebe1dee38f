package history

import (
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestJudge(t *testing.T) {
	between := func(after, seen int) Moment { return Moment{historytest.Minute(after), historytest.Minute(seen)} }
	absence := between(0, 1)
	for _, tt := range []struct {
		had, has, pending bool
		read              Moment
		want              verdict
	}{
		{false, false, false, between(0, 1), unchanged},
		{true, true, false, between(0, 1), unchanged},
		{false, true, false, between(0, 1), gained},
		{true, false, false, between(0, 9), waiting},
		{true, false, false, Moment{Seen: historytest.Start()}, lost},
		{true, false, true, between(1, 5), waiting},
		{true, false, true, between(5, 6), lost},
		{true, true, true, between(5, 9), returned},
		{true, true, true, between(6, 7), regained},
	} {
		o, w := &observation{options: Options{ConfirmAfter: 5 * time.Minute}}, NewOrganization(1).Workspace("x")
		if tt.pending {
			w.Pending[role(7)] = absence
		}
		if got, _ := o.judge(w, role(7), tt.had, tt.has, tt.read); got != tt.want || w.isPending(role(7)) != (tt.had && !tt.has) {
			t.Errorf("%+v: got %d, and pending %v", tt, got, w.Pending)
		}
	}
}
