package credentials_test

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/credentials"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestCredentialFilesAreReread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sim, dir := simulator.New(simulator.Generate(1, 0)), t.TempDir()
		config := simtest.Serve(t, sim)
		config.Credentials = writeKey(t, dir, simulator.Key{ID: simulator.KeyID, Secret: "mistyped"})
		client := simtest.NewClient(t, config)
		_, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
		simtest.WantCode(t, err, "SignatureDoesNotMatch")

		rotated := simulator.Key{ID: "id2", Secret: "s2"}
		sim.Update(func(s *simulator.State) { s.Key = rotated })
		writeKey(t, dir, rotated)
		simtest.MustWork(t, client, "after rotation")

		write(t, dir, "secret", "\xff\xfes\x002\x00\r\x00\n\x00")
		simtest.MustWork(t, simtest.NewClient(t, config), "in UTF-16")

		write(t, dir, "secret", "")
		simtest.MustWork(t, client, "while the file is being rewritten")
		mustLackCredentials(t, simtest.NewClient(t, config), "access_key_secret_file: the file must hold the value and nothing else")

		config.Credentials.AccessKeySecretFile = filepath.Join(dir, "a-pasted-secret")
		mustLackCredentials(t, simtest.NewClient(t, config), "access_key_secret_file: no such file or directory")
	})
}

func TestTheEnvironmentIsRereadForEachCall(t *testing.T) {
	keys := newKeyring(credentials.Config{})
	t.Setenv("ALIBABA_CLOUD_ACCESS_KEY_ID", "id")
	for _, step := range []struct{ secret, want string }{{"old", "old"}, {"old", "old"}, {"new", "new"}, {"", "new"}} {
		t.Setenv("ALIBABA_CLOUD_ACCESS_KEY_SECRET", step.secret)
		if key, err := keys.Get(t.Context()); key.Secret != step.want {
			t.Errorf("with %q got %q, want %q: %v", step.secret, key.Secret, step.want, err)
		}
	}
}

func TestChainIsRebuiltAfterAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := simtest.Serve(t, simulator.New(simulator.Generate(1, 0)))
		config.Credentials = apiclient.Credentials{}
		dir := t.TempDir()
		// The vendor's error for this file quotes all of it.
		t.Setenv("ALIBABA_CLOUD_CONFIG_FILE", write(t, dir, "config.json", `{"access_key_secret": "`+simulator.KeySecret))
		client := simtest.NewClient(t, config)
		mustLackCredentials(t, client, "the CLI profile gave no credentials")

		write(t, dir, "config.json", fmt.Sprintf(`{"current":"a","profiles":[{"name":"a","mode":"AK","access_key_id":%q,"access_key_secret":%q}]}`,
			simulator.KeyID, simulator.KeySecret))
		time.Sleep(2 * time.Second)
		simtest.MustWork(t, client, "with the profile mended")
	})
}

// issuer hands out temporary keys, as a credentials URI and as STS.
type issuer struct {
	sim    *simulator.Simulator
	issued atomic.Int64
	asked  atomic.Int64
	broken atomic.Pointer[string] // the body to send instead
	gate   sync.RWMutex           // locked: hang
}

func (i *issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	i.asked.Add(1)
	i.gate.RLock()
	defer i.gate.RUnlock()
	w.Header().Set("Connection", "close")
	if body := i.broken.Load(); body != nil {
		fmt.Fprint(w, *body)
		return
	}
	n := i.issued.Add(1)
	key := simulator.Key{ID: fmt.Sprint("STS.", n), Secret: fmt.Sprint("secret", n), Token: fmt.Sprint(token, n)}
	i.sim.Update(func(s *simulator.State) { s.Key = key })
	// A bubble's clock starts in 2000, and this server runs outside it.
	body := fmt.Sprintf(`{"AccessKeyId":%q,"AccessKeySecret":%q,"SecurityToken":%q,"Expiration":"2000-01-01T%02d:00:00Z"}`, key.ID, key.Secret, key.Token, n)
	if r.FormValue("RoleArn") == "acs:ram::1:role/audit" && r.FormValue("ExternalId") == "agreed" && r.FormValue("AccessKeyId") == simulator.KeyID {
		body = `{"Credentials":` + body + `}`
	}
	fmt.Fprint(w, body)
}

func newIssuer(t *testing.T) *issuer {
	t.Helper()
	i := &issuer{sim: simulator.New(simulator.Generate(1, 0))}
	server := httptest.NewServer(i)
	t.Cleanup(server.Close)
	t.Setenv("ALIBABA_CLOUD_CREDENTIALS_URI", server.URL)
	return i
}

func (i *issuer) client(t *testing.T, log *simtest.Log) *apiclient.Client {
	t.Helper()
	config := simtest.Serve(t, i.sim)
	config.Credentials = apiclient.Credentials{} // The default chain finds them.
	client, err := apiclient.New(config, apiclient.Hooks{Logger: log.Logger()})
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func TestTemporaryCredentialsAreRenewed(t *testing.T) {
	issuer := newIssuer(t)
	synctest.Test(t, func(t *testing.T) {
		var log simtest.Log
		client := issuer.client(t, &log)
		var group sync.WaitGroup
		for range 10 {
			group.Go(func() { simtest.MustWork(t, client, "at first") })
		}
		group.Wait()
		time.Sleep(58 * time.Minute)
		simtest.MustWork(t, client, "near expiry")
		if got := issuer.issued.Load(); got != 2 {
			t.Errorf("%d keys issued, want 2", got)
		}

		revoke := func(s *simulator.State) { s.Key.Token = "another" }
		issuer.sim.Update(revoke)
		simtest.MustWork(t, client, "after an early revocation")

		issuer.broken.Store(new(`{"SecurityToken":"` + token + `"}`))
		time.Sleep(2 * time.Hour)
		before := issuer.asked.Load()
		for range 10 {
			simtest.MustWork(t, client, "while refreshing fails and the key is good")
		}
		if got := issuer.asked.Load() - before; got != 1 {
			t.Errorf("ten calls made %d lookups", got)
		}
		issuer.sim.Update(revoke)
		mustLackCredentials(t, client, "the credentials URI gave no credentials")

		issuer.broken.Store(nil)
		time.Sleep(2 * time.Second)
		simtest.MustWork(t, client, "once refreshing works again")
		if text := log.String(); strings.Count(text, "Refreshing the credentials failed") != 1 || strings.Contains(text, token) {
			t.Errorf("log:\n%s", text)
		}
	})
}

// Real time: a bubble's clock stands still while a socket is waited on.
func TestHungRefreshDoesNotHoldUpCalls(t *testing.T) {
	issuer := newIssuer(t)
	client := issuer.client(t, &simtest.Log{})
	simtest.MustWork(t, client, "at first")
	issuer.gate.Lock()
	defer issuer.gate.Unlock()
	simtest.MustWork(t, client, "during the refresh")
	if issuer.issued.Load() != 1 {
		t.Error("the refresh did not hang")
	}
}

// trust works because the vendor's library copies the default transport.
func trust(t *testing.T, server *httptest.Server) {
	transport := http.DefaultTransport.(*http.Transport)
	before := transport.TLSClientConfig
	t.Cleanup(func() { transport.TLSClientConfig = before })
	transport.TLSClientConfig = &tls.Config{RootCAs: server.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}
}

func TestAssumedRole(t *testing.T) {
	issuer := &issuer{sim: simulator.New(simulator.Generate(1, 0))}
	sts := httptest.NewTLSServer(issuer)
	defer sts.Close()
	trust(t, sts)

	synctest.Test(t, func(t *testing.T) {
		keys := newKeyring(credentials.Config{
			AccessKeyID: simulator.KeyID, AccessKeySecret: simulator.KeySecret,
			RoleARN: "acs:ram::1:role/audit", ExternalID: "agreed", STSEndpoint: sts.Listener.Addr().String(),
		})
		// The vendor's library panics on this reply.
		issuer.broken.Store(new(`{"Credentials":{"AccessKeyId":"a","AccessKeySecret":"b","SecurityToken":"c"}}`))
		if _, err := keys.Get(t.Context()); err == nil || err.Cause != "the role in role_arn could not be assumed" {
			t.Errorf("got %v", err)
		}
		issuer.broken.Store(nil)
		time.Sleep(2 * time.Second)
		mustBeTheRoles(t, keys)
	})
}

// Real time, as in TestHungRefreshDoesNotHoldUpCalls.
func TestAGivenKeyDoesNotWaitForItsRolesHungRefresh(t *testing.T) {
	issuer := &issuer{sim: simulator.New(simulator.Generate(1, 0))}
	sts := httptest.NewTLSServer(issuer)
	defer sts.Close()
	trust(t, sts)
	keys := newKeyring(credentials.Config{
		AccessKeyID: simulator.KeyID, AccessKeySecret: simulator.KeySecret,
		RoleARN: "acs:ram::1:role/audit", ExternalID: "agreed", STSEndpoint: sts.Listener.Addr().String(),
	})
	mustBeTheRoles(t, keys)

	issuer.gate.Lock()
	defer issuer.gate.Unlock()
	mustBeTheRoles(t, keys)
	if asked := issuer.asked.Load(); asked > 2 {
		t.Errorf("STS was asked %d times, so the call waited for a refresh to time out", asked)
	}
}

func newKeyring(config credentials.Config) *credentials.Keyring {
	return credentials.NewKeyring(config, slog.New(slog.DiscardHandler))
}

func mustBeTheRoles(t *testing.T, keys *credentials.Keyring) {
	t.Helper()
	want := credentials.Key{ID: "STS.1", Secret: "secret1", Token: token + "1"}
	if key, err := keys.Get(t.Context()); key != want {
		t.Errorf("got the key %q: %v", key.ID, err)
	}
}
