package binary

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// startNginx returns the address of an nginx with one location, in which 127.0.0.1:19520 stands for the upstream.
func startNginx(t *testing.T, location, upstream string) string {
	dir, address := t.TempDir(), rig.FreeAddress(t)
	var temporary string
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		temporary += fmt.Sprintf("%s_temp_path %s/%[1]s; ", kind, dir)
	}
	config := rig.WriteFile(t, dir, "nginx.conf", fmt.Sprintf(
		"daemon off; master_process off; pid %s/pid; events {}\nhttp { access_log off; %s server { listen %s; location = /ready { return 200; }\n%s\n} }",
		dir, temporary, address, strings.ReplaceAll(location, "127.0.0.1:19520", upstream)))
	rig.Start(t, rig.Isolated(dir, rig.OptionalTool(t, "nginx", "/usr/sbin/nginx"), "-e", os.DevNull, "-c", config))
	rig.AwaitReady(t, address+"/ready")
	return address
}

func TestASubPathBehindNginxInABrowser(t *testing.T) {
	const external = "--web.external-url=https://example.com/quickbi/"
	browser := newBrowser(t)
	documented := regexp.MustCompile("(?s)```nginx\n(.*?)```").FindStringSubmatch(rig.ReadFile(t, "../docs/deployment.md"))[1]
	for name, tt := range map[string]struct {
		location, first string
		flags           []string
	}{
		"stripped":                 {"location /quickbi/ { proxy_pass http://127.0.0.1:19520/; }", "/quickbi", nil},
		"stripped but for a slash": {"location /quickbi { proxy_pass http://127.0.0.1:19520/; }", "/quickbi/", nil},
		"rewritten": {
			"location /quickbi { rewrite ^/quickbi(/|$)(.*) /$2 break; proxy_pass http://127.0.0.1:19520; }", "/quickbi", []string{external, "--web.route-prefix=/"},
		},
		"passed on": {documented, "/quickbi", []string{external}},
	} {
		exporter := rig.Listen(t, rig.Isolated(t.TempDir(), rig.Binary(), append(tt.flags, "--demo", rig.AnyPort)...))
		front := "http://" + startNginx(t, tt.location, exporter.Address)
		rig.Check(t, chromedp.Do(browser, chromedp.Navigate(front+tt.first)))
		for _, step := range [][2]string{{"#person button", "/quickbi/people"}, {`nav a[href="roles"]`, "/quickbi/roles"}, {"form button", "/quickbi/roles"}, {"nav a", "/quickbi/"}} {
			_, err := chromedp.RunResponse(browser, chromedp.Click(chromedp.CSS(step[0])))
			rig.Check(t, err)
			if got := evaluate[string](browser, t, `location.pathname + " " + document.title`); !strings.HasPrefix(got, step[1]+" ") || !strings.HasSuffix(got, "quickbi_exporter") {
				t.Fatalf("%s: %s leads to %s", name, step[0], got)
			}
		}
	}
}

func TestAFormLeadsToTheLoginOfAProxyInABrowser(t *testing.T) {
	browser, demo := newBrowser(t), rig.ServeDemo(t, rig.Binary())
	login := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<title>Login</title>") }))
	defer login.Close()
	var expired atomic.Bool
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: demo.Address})
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if expired.Swap(true) {
			http.Redirect(w, r, login.URL, http.StatusFound)
		} else {
			proxy.ServeHTTP(w, r)
		}
	}))
	defer front.Close()
	rig.Check(t, chromedp.Do(browser, chromedp.Navigate(front.URL+"/roles")))
	_, err := chromedp.RunResponse(browser, chromedp.Click(chromedp.CSS("form button")))
	rig.Check(t, err)
	rig.Contains(t, evaluate[string](browser, t, "document.title"), "Login")
}

func TestAWorkbookThatIsCutOffIsNoWholeReplyThroughNginx(t *testing.T) {
	exporter := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly).Serve()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Check(t, err)
	defer listener.Close()
	go func() { // It passes on one request, and 3,000 bytes of the reply.
		nginx, err := listener.Accept()
		if err != nil {
			return
		}
		defer nginx.Close()
		if upstream, err := net.Dial("tcp", exporter.Address); err == nil {
			defer upstream.Close()
			go func() { _, _ = io.Copy(upstream, nginx) }()
			_, _ = io.CopyN(nginx, upstream, 3000)
		}
	}()
	response, err := http.Get("http://" + startNginx(t, "location / { proxy_pass http://127.0.0.1:19520; }", listener.Addr().String()) + "/review.xlsx")
	if err == nil {
		defer response.Body.Close()
		_, err = io.ReadAll(response.Body)
	}
	if !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}
