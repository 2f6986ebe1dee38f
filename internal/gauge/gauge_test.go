package gauge

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestLongValuesAreCutAndStayApart(t *testing.T) {
	fitting, seen := strings.Repeat("x", MaxLabelBytes), map[string]bool{}
	for _, text := range []string{fitting, fitting + "a", fitting + "b", strings.Repeat("审", 99), strings.Repeat("审", 100), strings.Repeat("\xffx", 100)} {
		got := fit(text)
		if len(got) > MaxLabelBytes || !utf8.ValidString(got) || seen[got] || (got == text) != (text == fitting) {
			t.Errorf("%q became %q", text, got)
		}
		seen[got] = true
	}
}
