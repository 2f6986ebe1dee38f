package credentials_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/credentials"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// twoIdentities puts a CLI profile with the right key before a URI with another.
// The functions it returns break and mend the profile.
func twoIdentities(t *testing.T) (other *issuer, spoil, mend func()) {
	dir := t.TempDir()
	spoil = func() { t.Setenv("ALIBABA_CLOUD_CONFIG_FILE", write(t, dir, "config.json", "{")) }
	mend = func() {
		write(t, dir, "config.json", fmt.Sprintf(`{"current":"a","profiles":[{"name":"a","mode":"AK","access_key_id":%q,"access_key_secret":%q}]}`,
			simulator.KeyID, simulator.KeySecret))
	}
	spoil()
	return newIssuer(t), spoil, mend
}

func TestASourceThatHasWorkedIsKeptTo(t *testing.T) {
	other, spoil, mend := twoIdentities(t)
	synctest.Test(t, func(t *testing.T) {
		var log simtest.Log
		sim := simulator.New(simulator.Generate(1, 0))
		config := simtest.Serve(t, sim)
		config.Credentials = apiclient.Credentials{}
		client, err := apiclient.New(config, apiclient.Hooks{Logger: log.Logger()})
		if err != nil {
			t.Fatal(err)
		}
		mend()
		simtest.MustWork(t, client, "at first")

		spoil()
		sim.Script(simtest.Always(simulator.Reply{Code: "InvalidSecurityToken.Expired"}))
		mustLackCredentials(t, client, "the CLI profile gave no credentials")
		config.RateLimit = 5
		if client, err = client.Reconfigured(config); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Minute)
		mustLackCredentials(t, client, "the CLI profile gave no credentials")

		mend()
		sim.Script(nil)
		time.Sleep(2 * time.Second)
		simtest.MustWork(t, client, "once it is back")
		if other.asked.Load() != 0 || client.CredentialSource() != "the CLI profile" || strings.Count(log.String(), `source="the CLI profile"`) != 1 {
			t.Errorf("the other source was asked %d times; log:\n%s", other.asked.Load(), &log)
		}
	})
}

func TestALaterSourceStandsInOnlyIfQuickBIAcceptsIt(t *testing.T) {
	other, _, mend := twoIdentities(t)
	synctest.Test(t, func(t *testing.T) {
		simtest.MustWork(t, other.client(t, &simtest.Log{}), "with the key that Quick BI wants")

		client := other.client(t, &simtest.Log{})
		other.sim.Script(simtest.Always(simulator.Reply{Code: "User.Not.In.Organization"}))
		mustLackCredentials(t, client, "the CLI profile gave no credentials, and Quick BI refused the key from the credentials URI")

		mend()
		time.Sleep(2 * time.Second)
		other.sim.Update(func(s *simulator.State) {
			s.Key, s.Script = simulator.Key{ID: simulator.KeyID, Secret: simulator.KeySecret}, nil
		})
		simtest.MustWork(t, client, "once the first source is back")
	})
}

func TestRRSAFailuresNameTheirCause(t *testing.T) {
	sts := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
		http.Error(w, `{"Code":"EntityNotExist.OIDCProvider","Message":"`+token+`"}`, http.StatusNotFound)
	}))
	defer sts.Close()
	trust(t, sts)
	closed := httptest.NewServer(nil)
	closed.Close()
	t.Setenv("ALIBABA_CLOUD_ROLE_ARN", "acs:ram::1:role/r")
	t.Setenv("ALIBABA_CLOUD_OIDC_PROVIDER_ARN", "acs:ram::1:oidc-provider/p")
	t.Setenv("ALIBABA_CLOUD_OIDC_TOKEN_FILE", write(t, t.TempDir(), "token", token))
	for server, want := range map[*httptest.Server][2]string{
		sts:    {"EntityNotExist.OIDCProvider", "the role trusts the cluster"},
		closed: {"connection refused", "ALIBABA_CLOUD_VPC_ENDPOINT_ENABLED"},
	} {
		_, err := newKeyring(credentials.Config{STSEndpoint: server.Listener.Addr().String()}).Get(t.Context())
		if err == nil || err.Cause != "OIDC (RRSA) gave no credentials ("+want[0]+")" || !strings.Contains(err.Remedy, want[1]) {
			t.Errorf("got %#v", err)
		}
	}
}

func TestAnExternalProfileIsNotRewritten(t *testing.T) {
	dir := t.TempDir()
	key := write(t, dir, "key", fmt.Sprintf(`{"mode":"AK","access_key_id":%q,"access_key_secret":%q}`, simulator.KeyID, simulator.KeySecret))
	profile := `{"current":"a","language":"zh","profiles":[{"name":"a","mode":"External","process_command":"/bin/cat ` + key + `"},
		{"name":"loop","mode":"ChainableRamRoleArn","source_profile":"loop"}]}`
	t.Setenv("ALIBABA_CLOUD_CONFIG_FILE", write(t, dir, "config.json", profile))
	config := simtest.Serve(t, simulator.New(simulator.Generate(1, 0)))
	config.Credentials = apiclient.Credentials{}
	simtest.MustWork(t, simtest.NewClient(t, config), "with the helper's key")
	if now, err := os.ReadFile(dir + "/config.json"); err != nil || string(now) != profile {
		t.Errorf("the profile is now %s", now)
	}
	t.Setenv("ALIBABA_CLOUD_PROFILE", "loop")
	mustLackCredentials(t, simtest.NewClient(t, config), "source_profile names no profile, or leads in a circle")
}

func TestAProfileIsLookedForInTheHomeFolderOnly(t *testing.T) {
	dir := t.TempDir()
	key := write(t, dir, "key", fmt.Sprintf(`{"mode":"AK","access_key_id":%q,"access_key_secret":%q}`, simulator.KeyID, simulator.KeySecret))
	if err := os.Mkdir(dir+"/.aliyun", 0o700); err != nil {
		t.Fatal(err)
	}
	write(t, dir, ".aliyun/config.json", `{"current":"a","profiles":[{"name":"a","mode":"External","process_command":"/bin/cat `+key+`"}]}`)
	config := simtest.Serve(t, simulator.New(simulator.Generate(1, 0)))
	config.Credentials = apiclient.Credentials{}
	t.Setenv("HOME", dir)
	simtest.MustWork(t, simtest.NewClient(t, config), "with the profile at home")

	t.Setenv("HOME", "")
	t.Chdir(dir)
	mustLackCredentials(t, simtest.NewClient(t, config), "the standard credential chain gave no credentials")
}

func useProfile(t *testing.T, fields string) {
	t.Setenv("ALIBABA_CLOUD_CONFIG_FILE", write(t, t.TempDir(), "config.json", `{"current":"a","profiles":[{"name":"a",`+fields+`}]}`))
}

// useHelper sets up a helper that answers with the simulator's key, and returns how often it has run.
func useHelper(t *testing.T, fields string) (runs func() int) {
	dir := t.TempDir()
	write(t, dir, "key", fmt.Sprintf(`{"access_key_id":%q,"access_key_secret":%q,%s}`, simulator.KeyID, simulator.KeySecret, fields))
	useProfile(t, `"mode":"External","process_command":"/bin/sh -c 'cd \"$0\"; echo >>runs; /bin/cat key' '`+dir+`'"`)
	return func() int {
		lines, _ := os.ReadFile(dir + "/runs") // None before the first run.
		return len(lines)
	}
}

func TestAHelpersKeyIsKeptUntilItExpiresOrIsRefused(t *testing.T) {
	for fields, afterAnHour := range map[string]int{`"mode":"AK"`: 1, `"mode":"AK","expiration":"2000-01-01T09:00:00+08:00"`: 2} {
		runs := useHelper(t, fields)
		synctest.Test(t, func(t *testing.T) {
			sim := simulator.New(simulator.Generate(1, 0))
			config := simtest.Serve(t, sim)
			config.Credentials = apiclient.Credentials{}
			client := simtest.NewClient(t, config)
			for range 5 {
				simtest.MustWork(t, client, "at first")
			}
			atFirst := runs()
			time.Sleep(time.Hour)
			simtest.MustWork(t, client, "an hour later")
			later := runs()
			sim.Script(simtest.Always(simulator.Reply{Code: "InvalidAccessKeyId.Inactive"}))
			_, _ = client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
			if atFirst != 1 || later != afterAnHour || runs() != later+1 {
				t.Errorf("%s: ran %d, %d and %d times", fields, atFirst, later, runs())
			}
		})
	}
}

func TestAHelpersRoleIsAssumed(t *testing.T) {
	issuer := &issuer{sim: simulator.New(simulator.Generate(1, 0))}
	sts := httptest.NewTLSServer(issuer)
	defer sts.Close()
	trust(t, sts)
	chain := credentials.Config{STSEndpoint: sts.Listener.Addr().String()}
	useHelper(t, `"mode":"RamRoleArn","ram_role_arn":"acs:ram::1:role/audit","external_id":"agreed"`)
	mustBeTheRoles(t, newKeyring(chain))
	useHelper(t, `"mode":"RamRoleArn"`)
	if _, err := newKeyring(chain).Get(t.Context()); err == nil || !strings.Contains(err.Cause, "RamRoleArn with ram_role_arn") {
		t.Errorf("got %v", err)
	}
}

func TestACredentialsURIProfileWorks(t *testing.T) {
	issuer := newIssuer(t)
	useProfile(t, `"mode":"CredentialsURI","credentials_uri":"`+os.Getenv("ALIBABA_CLOUD_CREDENTIALS_URI")+`"`)
	t.Setenv("ALIBABA_CLOUD_CREDENTIALS_URI", "")
	synctest.Test(t, func(t *testing.T) {
		simtest.MustWork(t, issuer.client(t, &simtest.Log{}), "with the profile's URI")
	})
}

func TestAnExpirationThatCannotBeReadIsNamed(t *testing.T) {
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
		fmt.Fprintf(w, `{"AccessKeyId":"id","AccessKeySecret":%q,"SecurityToken":%q,"Expiration":"2099-01-01T08:00:00+08:00"}`, simulator.KeySecret, token)
	}))
	defer service.Close()
	t.Setenv("ALIBABA_CLOUD_CREDENTIALS_URI", service.URL)
	config := simtest.Serve(t, simulator.New(simulator.Generate(1, 0)))
	config.Credentials = apiclient.Credentials{}
	mustLackCredentials(t, simtest.NewClient(t, config), "the credentials URI gave no credentials (its Expiration is not in UTC, or no time)")
}
