package apiclient

import (
	"fmt"
	"hash/maphash"
	"strings"
	"testing"
)

func TestOnlyTheRequestIDIsLeftOutOfADigest(t *testing.T) {
	padding := `"Padding":"` + strings.Repeat("x", 500) + `"`
	for _, layout := range []string{
		`{"RequestId":"%s","Result":%d}`,
		`{ "RequestId" :` + "\n\t" + `"%s", "Result": %d }`,
		`{"Result":%[2]d,` + padding + `,"requestId": "%[1]s"}`,
		`{` + padding + `,"RequestID":"%s",` + padding + `,"Result":%d}`,
	} {
		seed := maphash.MakeSeed()
		digestOf := func(id string, result int) replyDigest {
			return digestOfReply(seed, fmt.Appendf(nil, layout, id, result))
		}
		if digestOf("A-1", 1) != digestOf("b-22", 1) || digestOf("A-1", 1) == digestOf("A-1", 2) {
			t.Errorf("%.60s", layout)
		}
	}
}
