package simtest

import (
	"errors"
	"os"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// ClearEnvironment is for a TestMain, so that no test finds the developer's own credentials.
func ClearEnvironment() {
	os.Clearenv()
	if err := errors.Join(os.Setenv("ALIBABA_CLOUD_ECS_METADATA_DISABLED", "true"), os.Setenv("HOME", os.DevNull)); err != nil {
		panic(err)
	}
}

// NewClient returns a client without hooks.
func NewClient(t T, config apiclient.Config) *apiclient.Client {
	t.Helper()
	client, err := apiclient.New(config, apiclient.Hooks{})
	if err != nil {
		t.Fatal(err)
	}
	return client
}

// WantCode ends the test unless err is the client's, with that code.
func WantCode(t T, err error, code string) apiclient.Error {
	t.Helper()
	failure, ok := errors.AsType[*apiclient.Error](err)
	if !ok || failure.Code != code {
		t.Fatalf("got error %v, want code %s", err, code)
	}
	return *failure
}

// MustWork checks that a client can read the roles of the first generated workspace.
func MustWork(t T, client *apiclient.Client, when string) {
	t.Helper()
	if _, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), simulator.WorkspaceID(0)); err != nil {
		t.Errorf("%s: %v", when, err)
	}
}
