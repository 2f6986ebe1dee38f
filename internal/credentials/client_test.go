package credentials_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// The keys are judged by a real client and the simulator's gateway.

const (
	workspace = "00000000-0000-4000-8000-000000000000"
	token     = "CAIS9gF1q6Ft+5B2yfSjIr/5bHLOvZ3Lx=="
)

func TestMain(m *testing.M) {
	simtest.ClearEnvironment()
	m.Run()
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

func mustLackCredentials(t *testing.T, client *apiclient.Client, message string) {
	t.Helper()
	_, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
	if failure := simtest.WantCode(t, err, "Credentials"); failure.Message != message {
		t.Errorf("message %q, want %q", failure.Message, message)
	}
}
