package monitoring

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func eachAlertmanager(t *testing.T, test func(*testing.T, *chat)) {
	for _, dir := range rig.ChatAlertmanagers(t) {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			test(t, &chat{t: t, program: dir + "/alertmanager", robots: map[string]*robot{}})
		})
	}
}

// chat is one version of Alertmanager, with a process for each language and robot.
type chat struct {
	t       *testing.T
	program string
	robots  map[string]*robot
	groups  int
}

type postedAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

// robot is what one accepts, and the Alertmanager that posts to it.
type robot struct {
	t            *testing.T
	shape        string // of the body around the text
	textBytes    int
	alertmanager string
	bodies       chan string
	team         simtest.Log // what the robot of the team finance got
}

// robot starts Alertmanager on the shipped files, with short waits. The label "group" keeps cases apart.
func (c *chat) robot(language, name string) *robot {
	if r := c.robots[language+name]; r != nil {
		return r
	}
	t, dir := c.t, c.t.TempDir()
	r := map[string]*robot{
		"dingtalk": {shape: `{"msgtype":"text","text":{"content":%s}}`, textBytes: 20_000},
		"feishu":   {shape: `{"content":{"text":%s},"msg_type":"text"}`, textBytes: 20_000},
		"wecom":    {shape: `{"msgtype":"text","text":{"content":%s}}`, textBytes: 2048},
	}[name]
	r.t, r.alertmanager, r.bodies = t, rig.FreeAddress(t), make(chan string, 100)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body) // A short body fails the checks.
		r.bodies <- strings.TrimSpace(string(body))
	}))
	t.Cleanup(server.Close)
	rig.WriteFile(t, dir, name+"-url", server.URL+"\n")
	team := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) { _, _ = io.Copy(&r.team, request.Body) }))
	t.Cleanup(team.Close)
	rig.WriteFile(t, dir, "finance-url", team.URL)
	rig.WriteFile(t, dir, "quickbi.tmpl", strings.Replace(rig.ReadFile(t, rig.ChatDir+"quickbi.tmpl"), `$language := "zh"`, `$language := "`+language+`"`, 1))
	rig.WriteFile(t, dir, "chat.yml", strings.NewReplacer(
		"/etc/alertmanager/secrets", dir, "receiver: dingtalk", "receiver: "+name, "#team ", "", "ROBOT", name,
		"group_by: [", "group_by: [group, ", "group_wait: 30s", "group_wait: 0s", "group_interval: 2m", "group_interval: 200ms",
	).Replace(rig.ReadFile(t, rig.ChatDir+"chat.yml")))
	rig.Start(t, rig.Isolated(dir, c.program, "--config.file=chat.yml", "--storage.path=data", "--cluster.listen-address=", "--web.listen-address="+r.alertmanager))
	rig.AwaitReady(t, r.alertmanager+"/-/ready")
	c.robots[language+name] = r
	return r
}

func (r *robot) send(group string, alerts ...postedAlert) {
	for _, a := range alerts {
		a.Labels["group"] = group
	}
	body, err := json.Marshal(alerts)
	rig.Check(r.t, err)
	response, err := http.Post("http://"+r.alertmanager+"/api/v2/alerts", "application/json", bytes.NewReader(body))
	rig.Check(r.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		r.t.Fatalf("Alertmanager answered %s", response.Status)
	}
}

// next returns the text of the next message, whose shape and size it checks.
func (r *robot) next() (text string) {
	r.t.Helper()
	select {
	case body := <-r.bodies:
		before, after, _ := strings.Cut(r.shape, "%s")
		err := json.Unmarshal([]byte(strings.TrimSuffix(strings.TrimPrefix(body, before), after)), &text)
		if err != nil || len(text) > r.textBytes || len(body) > 20_000 || !strings.HasPrefix(text, "Quick BI") {
			r.t.Fatalf("%d bytes of text, %v: %s", len(text), err, body)
		}
	case <-time.After(time.Minute):
		r.t.Fatal("no message came")
	}
	return text
}

func (r *robot) await(part string) string {
	r.t.Helper()
	for {
		if text := r.next(); strings.Contains(text, part) {
			return text
		}
	}
}

// post sends a new group of alerts to each robot, and returns the text that counts them all.
func (c *chat) post(language string, alerts ...postedAlert) (text string) {
	c.t.Helper()
	c.groups++
	for _, name := range []string{"dingtalk", "feishu", "wecom"} {
		r := c.robot(language, name)
		r.send(fmt.Sprint(c.groups), alerts...)
		for text = r.next(); alertsCounted(text) < len(alerts); { // The first may be sent before the last has come.
			text = r.next()
		}
	}
	return text
}

func alertsCounted(text string) (count int) {
	for _, match := range regexp.MustCompile(`(?:^Quick BI(?: - |：)|\n此前的 |\nEarlier alerts still firing: )(\d+)`).FindAllStringSubmatch(text, -1) {
		n, _ := strconv.Atoi(match[1]) // It is all digits.
		count += n
	}
	return count
}
