package apiclient

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/credentials"
)

func TestEverySettingAndRemedyPassesToAndFromTheKeyring(t *testing.T) {
	got := Credentials{"id", "secret", "id file", "secret file", "token file", "role", "external"}.config()
	want := credentials.Config{
		AccessKeyID: "id", AccessKeySecret: "secret", AccessKeyIDFile: "id file", AccessKeySecretFile: "secret file",
		SecurityTokenFile: "token file", RoleARN: "role", ExternalID: "external",
	}
	if got != want {
		t.Errorf("got %+v", got)
	}
	failure := credentialsError("ListWorkspaceRoles", &credentials.Error{Cause: "the cause", Remedy: "The remedy."})
	if failure.Code != "Credentials" || failure.Message != "the cause" || failure.Hint() != "The remedy." {
		t.Errorf("got %v: %s", failure, failure.Hint())
	}
}
