package simtest

import (
	"context"
	"flag"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// T is a *testing.T or a *rapid.T.
type T interface {
	rapid.TB
	Cleanup(func())
	Context() context.Context
}

// Check tests a property so many times from a fixed seed, or with -short a fifth as often.
// The command line's -rapid.checks and -rapid.seed win. It sets flags, so t must not be parallel.
func Check(t *testing.T, times int, property func(*rapid.T)) {
	t.Helper()
	for name, value := range map[string]string{"rapid.checks": strconv.Itoa(times), "rapid.seed": "1", "rapid.nofailfile": "true"} {
		if slices.ContainsFunc(os.Args, func(arg string) bool { return strings.HasPrefix(arg, "-"+name) }) {
			continue
		}
		if err := flag.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

// Dice makes a property's choices. A failure shrinks towards choices of 0.
type Dice struct{ T *rapid.T }

// IntN returns a number below n. rapid favours small ones, which would leave most choices untried.
func (d Dice) IntN(n int) int {
	const scatter = 0x9E3779B97F4A7C15
	return int(rapid.Uint64().Draw(d.T, "choice") * scatter >> 33 % uint64(n))
}

// Some returns up to most of the numbers below n, in any order.
func (d Dice) Some(n, most int) []int {
	return rapid.SliceOfNDistinct(rapid.IntRange(0, n-1), 0, most, rapid.ID).Draw(d.T, "some")
}
