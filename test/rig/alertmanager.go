package rig

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"testing"
)

// Webhook keeps one line for each alert in each notification.
type Webhook struct {
	Mu           sync.Mutex
	lines, Pages []string
}

func (h *Webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var notification struct {
		Alerts []struct {
			Status              string
			Labels, Annotations map[string]string
		}
	}
	if err := json.NewDecoder(r.Body).Decode(&notification); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
	h.Mu.Lock()
	defer h.Mu.Unlock()
	for _, alert := range notification.Alerts {
		h.lines = append(h.lines, alert.Status+" "+alert.Labels["alertname"]+": "+alert.Annotations["summary"])
		h.Pages = append(h.Pages, alert.Annotations["page"])
	}
}

// Received returns the notifications so far.
func (h *Webhook) Received() []string {
	h.Mu.Lock()
	defer h.Mu.Unlock()
	return slices.Clone(h.lines)
}

// StartAlertmanager returns the address of one that tells the hook of each alert.
func StartAlertmanager(t *testing.T, hook *Webhook) string {
	return StartAlertmanagerWith(t, hook, func(url string) string {
		return `
route: {receiver: hook, group_by: ["..."], group_wait: 0s, group_interval: 1s, repeat_interval: 1h}
receivers: [{name: hook, webhook_configs: [{url: "` + url + `", send_resolved: true}]}]`
	})
}

// StartAlertmanagerWith starts one on a configuration, and returns its address.
func StartAlertmanagerWith(t *testing.T, hook *Webhook, config func(url string) string) string {
	program := OptionalTool(t, "prometheus-alertmanager", "alertmanager")
	receiver := httptest.NewServer(hook)
	t.Cleanup(receiver.Close)
	dir, address := t.TempDir(), FreeAddress(t)
	WriteFile(t, dir, "alertmanager.yml", config(receiver.URL))
	Start(t, Isolated(dir, program, "--config.file=alertmanager.yml", "--storage.path=data", "--cluster.listen-address=", "--web.listen-address="+address))
	AwaitReady(t, address+"/-/ready")
	return address
}

// ChatAlertmanagers returns the directories of the oldest and the newest that the docs name.
func ChatAlertmanagers(t *testing.T) (dirs []string) {
	for _, version := range regexp.MustCompile(`Alertmanager (0\.\d+) to (0\.\d+)`).FindStringSubmatch(ReadFile(t, "../docs/chat.md"))[1:] {
		dir, err := filepath.Abs("../bin/alertmanager-v" + version + ".0")
		Check(t, err)
		OptionalTool(t, dir+"/alertmanager")
		dirs = append(dirs, dir)
	}
	return dirs
}

// Where the chat files are, and the address of the exporter in them.
const (
	ChatDir      = "../deploy/alertmanager/"
	ChatExporter = "http://quickbi-exporter:19520/"
)
