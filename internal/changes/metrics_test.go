package changes

import (
	"strings"
	"testing"
)

func TestACutListOfPermissionsKeepsThePrivilegedOnes(t *testing.T) {
	long := strings.Repeat("a", 170) + ":edit"
	for description, want := range map[string]string{
		"cube:use, datasource:edit":                   "cube:use, datasource:edit",
		long + ", cube:use, datasource:edit+list+use": "datasource:edit+list+use, cube:use, …",
		long + ", datasource:list, organization_ask":  "organization_ask, " + long + ", …",
	} {
		if got := abridge(description); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
