package apiclient

import (
	"strings"
	"testing"
)

func TestAWrongMethodBlamesTheExporter(t *testing.T) {
	failure := &Error{Code: "UnsupportedHTTPMethod", Status: 400}
	if hint := failure.Hint(); failure.Class() != failure.Code || strings.Contains(hint, "proxy") || !strings.Contains(hint, "its own fault") {
		t.Errorf("%s: %s", failure.Class(), hint)
	}
}
