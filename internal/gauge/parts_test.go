package gauge

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"testing"

	dto "github.com/prometheus/client_model/go"
)

func TestKeptServesEverySeriesAndBuildsOnlyWhatChanged(t *testing.T) {
	type row struct {
		value       float64
		left, right string
	}
	var cache Cache[[]*dto.Metric]
	seed := maphash.MakeSeed()
	scrape := func(why string, rows []row, wantBuilt int) {
		t.Helper()
		kept := Kept{Def: Def{Name: "gauge", Labels: []string{"left", "right"}}, Seed: seed}
		for _, r := range rows {
			kept.Add(r.value, r.left, r.right)
		}
		var got []row
		built := 0
		for _, part := range kept.Partitioned().Parts {
			for _, m := range cache.Get(kept.Def, part, func(series []*dto.Metric) []*dto.Metric { built++; return series }) {
				got = append(got, row{m.GetGauge().GetValue(), m.GetLabel()[0].GetValue(), m.GetLabel()[1].GetValue()})
			}
		}
		cache.Sweep()
		if !slices.Equal(got, rows) {
			t.Fatalf("%s: the %d series served are not the %d added", why, len(got), len(rows))
		}
		if built != wantBuilt {
			t.Errorf("%s: built %d parts, want %d", why, built, wantBuilt)
		}
	}

	rows := make([]row, 2*blockSize+1)
	for i := range rows {
		rows[i] = row{1, strconv.Itoa(i), ""}
	}
	scrape("at first", rows, 3)
	scrape("unchanged", rows, 0)
	for _, i := range []int{0, blockSize - 1, blockSize, 2 * blockSize} {
		rows[i].value++
		scrape(fmt.Sprint("another value at ", i), rows, 1)
		rows[i].left, rows[i].right = rows[i].right, rows[i].left
		scrape(fmt.Sprint("labels that traded places at ", i), rows, 1)
	}
	scrape("without the last", rows[:2*blockSize], 0)
	scrape("empty", nil, 0)
}
