package pages

import (
	"fmt"
	"slices"
	"strings"
)

// A chart's drawing is 1 wide for each day and 100 high. Its line stays between these.
const (
	chartTop    = 12
	chartBottom = 88
)

// chart is a number for each day, drawn as steps.
type chart struct {
	Label string
	// Link leads to the rows that it counts, which are of a kind.
	Link, Rows string
	Days       []string
	Counts     []*int // nil in a gap
}

func (c chart) known() (counts []int) {
	for _, count := range c.Counts {
		if count != nil {
			counts = append(counts, *count)
		}
	}
	return counts
}

// Lowest is the number at the bottom.
func (c chart) Lowest() int { return slices.Min(c.known()) }

// Highest is the number at the top.
func (c chart) Highest() int { return slices.Max(c.known()) }

// Latest is nil in a gap.
func (c chart) Latest() *int { return c.Counts[len(c.Counts)-1] }

// Line is an SVG path, which breaks off at each gap.
func (c chart) Line() string {
	var path strings.Builder
	lowest, highest := c.Lowest(), c.Highest()
	for day, count := range c.Counts {
		if count == nil {
			continue
		}
		y := (chartTop + chartBottom) / 2
		if highest > lowest {
			y = chartBottom - (*count-lowest)*(chartBottom-chartTop)/(highest-lowest)
		}
		if day == 0 || c.Counts[day-1] == nil {
			fmt.Fprintf(&path, "M%d %dh1", day, y)
		} else {
			fmt.Fprintf(&path, "V%dh1", y)
		}
	}
	return path.String()
}

// Gaps is an SVG path around the days without a number.
func (c chart) Gaps() string {
	var path strings.Builder
	for day, count := range c.Counts {
		if count == nil {
			fmt.Fprintf(&path, "M%d 0h1v100h-1z", day)
		}
	}
	return path.String()
}
