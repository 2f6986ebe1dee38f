package cli

import (
	"log/slog"
	"runtime/debug"
	"testing"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

func TestAnEmptyAUTOMEMLIMITIsUnset(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "")
	t.Setenv("AUTOMEMLIMIT", "")
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	p := &program{logger: slog.New(slog.DiscardHandler)}
	p.limitMemory(memlimit.WithProvider(memlimit.Limit(10e9)))
	if got := debug.SetMemoryLimit(-1); got != 8.5e9 {
		t.Errorf("the limit is %d", got)
	}
}
