package credentials_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// The keys are judged by a real client and the simulator's gateway.

const (
	workspace = "00000000-0000-4000-8000-000000000000"
	token     = "CAIS9gF1q6Ft+5B2yfSjIr/5bHLOvZ3Lx=="
)

func TestMain(m *testing.M) {
	os.Clearenv() // No test may find the developer's own credentials.
	if err := errors.Join(os.Setenv("ALIBABA_CLOUD_ECS_METADATA_DISABLED", "true"), os.Setenv("HOME", os.DevNull)); err != nil {
		panic(err)
	}
	m.Run()
}

func newClient(t *testing.T, config apiclient.Config) *apiclient.Client {
	t.Helper()
	client, err := apiclient.New(config, apiclient.Hooks{})
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func wantCode(t *testing.T, err error, code string) apiclient.Error {
	t.Helper()
	failure, ok := errors.AsType[*apiclient.Error](err)
	if !ok || failure.Code != code {
		t.Fatalf("got error %v, want code %s", err, code)
	}
	return *failure
}

func write(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func writeKey(t *testing.T, dir string, key simulator.Key) apiclient.Credentials {
	t.Helper()
	files := apiclient.Credentials{
		AccessKeyIDFile:     write(t, dir, "id", key.ID+"\n"),
		AccessKeySecretFile: write(t, dir, "secret", "\uFEFF"+key.Secret+"\r\n"),
	}
	if key.Token != "" {
		files.SecurityTokenFile = write(t, dir, "token", key.Token)
	}
	return files
}

func mustWork(t *testing.T, client *apiclient.Client, when string) {
	t.Helper()
	if _, err := client.WorkspaceRoles(t.Context(), workspace); err != nil {
		t.Errorf("%s: %v", when, err)
	}
}

func mustLackCredentials(t *testing.T, client *apiclient.Client, message string) {
	t.Helper()
	_, err := client.WorkspaceRoles(t.Context(), workspace)
	if failure := wantCode(t, err, "Credentials"); failure.Message != message {
		t.Errorf("message %q, want %q", failure.Message, message)
	}
}
