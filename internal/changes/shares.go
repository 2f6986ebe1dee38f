package changes

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// share gives a change a share for each team that some of its workspaces reach first, and reports whether there was one.
// Each share is later than those before it: of the series of one alert, the rules take the earliest.
func share(c *Change, workspaces []access.Named, teams *access.Teams, now time.Time) bool {
	earlier := len(c.Shares)
	for _, w := range workspaces {
		team := teams.Of(w)
		switch i := slices.IndexFunc(c.Shares, func(s access.Share) bool { return s.Team == team }); {
		case i < 0:
			if len(c.Shares) > 0 {
				now = history.Latest(now, c.Shares[len(c.Shares)-1].Time.Add(time.Millisecond))
			}
			c.Shares = append(c.Shares, access.Share{Team: team, First: w, Workspaces: 1, Time: now})
		case i >= earlier:
			c.Shares[i].Workspaces++
		}
	}
	if c.Shares == nil {
		c.Shares = []access.Share{{Time: now}}
	}
	return len(c.Shares) > earlier
}

// shareAgain is for a change from the store, which has only how many workspaces showed it at first.
func shareAgain(c *Change, teams *access.Teams, now time.Time) {
	share(c, c.Workspaces[:c.SeenIn], teams, c.Time)
	share(c, c.Workspaces[c.SeenIn:], teams, now)
}
