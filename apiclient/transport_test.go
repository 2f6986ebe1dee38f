package apiclient_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// silenceable is a connection whose writes go nowhere once an epoch has passed.
type silenceable struct {
	net.Conn
	born  int64
	epoch *atomic.Int64
}

func (c silenceable) Write(p []byte) (int, error) {
	if c.epoch.Load() != c.born {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func TestASilentConnectionIsReplaced(t *testing.T) {
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	for _, protocol := range []string{"h2", "http/1.1"} {
		synctest.Test(t, func(t *testing.T) {
			sim := simulator.New(simulator.Generate(1, 0))
			sim.Update(func(s *simulator.State) { s.Latency = time.Second })
			config := simtest.ServeTLS(t, sim, &tls.Config{Certificates: donor.TLS.Certificates, NextProtos: []string{protocol}})
			dial := config.Transport.DialContext
			config.Endpoint, config.Transport = "https://127.0.0.1", nil
			client := simtest.NewClient(t, config)
			defer client.Close()
			var epoch atomic.Int64
			transport := client.Transport()
			transport.ForceAttemptHTTP2, transport.TLSClientConfig = true, &tls.Config{RootCAs: rootsOf(donor)}
			transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
				conn, err := dial(ctx, network, address)
				return silenceable{conn, epoch.Load(), &epoch}, err
			}
			var calls sync.WaitGroup
			for range 8 {
				calls.Go(func() { simtest.MustWork(t, client, "at first") })
			}
			calls.Wait()

			epoch.Add(1)
			for start := time.Now(); ; {
				_, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
				if time.Since(start) > 30*time.Second {
					t.Fatalf("%s: %v after %s of simulated time", protocol, err, time.Since(start))
				} else if err == nil {
					break
				}
			}
		})
	}
}

func rootsOf(server *httptest.Server) *x509.CertPool {
	return server.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs
}

func TestAProxyIsUsedOrRefused(t *testing.T) {
	for value, valid := range map[string]bool{
		"http://proxy:3128": true, "proxy:3128": true, "me:CANARY@proxy:3128": true, "socks5://proxy/": true, "https://me:CANARY%23@[::1]:1": true,
		"http://me:CANARY@proxy:3128\n": false, "http://pro xy": false, "http://me:CANARY%zz@proxy": false, "http://me:CANARY#x@proxy": false,
		"http://me:123#CANARY@proxy": false, "http://me:123/CANARY@proxy": false, "http://me:1?CANARY@proxy": false,
		`"http://proxy"`: false, "ftp://proxy": false, "http://": false, "http:/proxy": false,
	} {
		for _, name := range []string{"HTTPS_PROXY", "https_proxy", "HTTP_PROXY"} {
			t.Setenv(name, value)
			_, err := apiclient.New(apiclient.Config{Endpoint: "quickbi.test"}, apiclient.Hooks{})
			if (err == nil) != valid || err != nil && (!strings.HasPrefix(err.Error(), name) || strings.Contains(err.Error(), "CANARY")) {
				t.Errorf("%s=%q: %v", name, value, err)
			}
			t.Setenv(name, "")
		}
	}
}
