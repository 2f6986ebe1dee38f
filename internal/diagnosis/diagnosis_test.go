package diagnosis

import (
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestRepliesAreDescribedWithoutTheirContents(t *testing.T) {
	const envelope = `{"RequestId":"Canary","Success":true,"Result":`
	for _, tt := range []struct {
		status              int
		failure, body, want string
	}{
		{200, "", envelope + `[{"roleid":1,"RoleName":"Canary","IsSystemRole":true,"AuthConfigList":[]}]}`, "1 rows\n       1 x ok\n$"},
		{200, "", envelope + `[{"RoleId":"Canary"}]}`, "Result[].RoleId is string, not number"},
		{200, "", envelope + `[{"RoleId":1}]}`, "Result[].AuthConfigList is missing"},
		{200, "", envelope + `[{"RoleId":1,"Rights":{"Canary":1}}]}`, "Result[].Rights is unknown: object"},
		{200, "", envelope + `[{"RoleId":1,"Canary-1":null}]}`, "Result[].(name withheld) is unknown: null"},
		{200, "InvalidReply", envelope + `[{"Canary":[]}]}`, "Result[].(name withheld) is unknown: list"},
		{200, "InvalidReply", `["Canary"]`, "the reply is list, not object"},
		{400, "Other", `{"Code":"Novel.Error","Message":"Canary"}`, "1 x Other (Novel.Error), HTTP 400"},
		{400, "Other", `{"Code":"Canary"}`, "1 x Other, HTTP 400"},
		{502, "HTTP5xx", `<html>Canary`, "HTTP5xx, HTTP 502, not JSON"},
		{0, "Timeout", "", "1 x Timeout\n"},
	} {
		var recorder Recorder
		recorder.Record(apiclient.Attempt{Operation: "ListWorkspaceRoles", Status: tt.status, Failure: tt.failure, Body: []byte(tt.body)})
		var out strings.Builder
		recorder.Describe(&out)
		if got := out.String() + "$"; !strings.Contains(got, tt.want) || strings.Contains(got, "Canary") {
			t.Errorf("%s: want %q in:%s", tt.body, tt.want, got)
		}
	}
}

func TestEveryOperationHasItsShape(t *testing.T) {
	for _, operation := range simulator.Operations() {
		if replyTo(operation).fields["Result"].kind == "" {
			t.Errorf("%s has none", operation)
		}
	}
}
