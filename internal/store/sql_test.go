package store

import (
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestAPanicIsOurFaultAndHasItsStack(t *testing.T) {
	var log simtest.Log
	s := &Store{logger: log.Logger()}
	s.failure = s.explain(scratchDatabase().connect(func(*conn) { panic("a slip") }))
	s.logProblem()
	if text := s.Err().Error(); !strings.Contains(text, "not of the disk (a slip)") || strings.Contains(text, "space") {
		t.Errorf("the problem is %q", text)
	}
	if !strings.Contains(log.String(), "sql_test.go:") {
		t.Errorf("no stack in %s", &log)
	}
}
