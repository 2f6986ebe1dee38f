package manual

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func taskPages() []string {
	return []string{"first-alert.md", "chat.md", "leaver.md", "review.md", "backup.md", "teams.md", "feed.md", "policy.md"}
}

// TestTheTaskPages runs each page's commands in one shell. The lines of a text
// block, in which "…" is any text, must be in the output of the commands before it.
func TestTheTaskPages(t *testing.T) {
	if rig.OptionalTool(t, "curl"); runtime.GOOS != "linux" {
		rig.OptionalTool(t, "GNU date")
	}
	rig.OptionalTool(t, "jq")
	for _, page := range taskPages() {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			blocks := regexp.MustCompile("(?s)```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?").FindAllStringSubmatch(rig.ReadFile(t, "../docs/"+page), -1)
			script := "set -e\n"
			if page != "first-alert.md" && page != "chat.md" { // These begin with a running exporter.
				script += "quickbi_exporter --storage.path=data 2>exporter.log &\nEXPORTER_PID=$!\n" +
					"curl -sf --retry 30 --retry-delay 1 --retry-connrefused localhost:19520/changes >changes.html\n"
			}
			for _, block := range blocks {
				script += "echo NEXT BLOCK\n" + block[1]
			}
			if page == "first-alert.md" { // Alertmanager has then had many chances to repeat the message.
				script += `until promtool query instant http://localhost:9090 'count_over_time(ALERTS{alertname="QuickBINewCustomRole"}[5m]) > 8' | grep Contractor; do sleep 1; done` +
					"\ntest \"$(grep -c 'New custom' inbox.txt)\" = 1\n"
			}
			outputs := strings.Split(runAsAReader(t, page, script), "NEXT BLOCK\n")
			if len(blocks) == 0 || len(outputs) != len(blocks)+1 {
				t.Fatalf("%d blocks, and the output is %q", len(blocks), outputs)
			}
			for i, block := range blocks {
				for line := range strings.Lines(block[2]) {
					pattern := "(?m)^" + strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSuffix(line, "\n")), "…", ".*") + "$"
					if !regexp.MustCompile(pattern).MatchString(outputs[i+1]) {
						t.Errorf("want %q from\n%sin:\n%.2000s", line, block[1], outputs[i+1])
					}
				}
			}
		})
	}
}

// runAsAReader runs a script in a copy of the shipped files. The exporter is the demo,
// every server is on a free loopback port, and Prometheus' minutes are seconds.
func runAsAReader(t *testing.T, page, script string) string {
	dir, tools := t.TempDir(), t.TempDir()
	rig.Check(t, os.CopyFS(dir+"/deploy", os.DirFS("../deploy")))
	rig.WriteFile(t, dir, "config.example.yml", rig.ReadFile(t, "../config.example.yml"))
	exporter, prometheus, alertmanager, inbox := rig.FreeAddress(t), rig.FreeAddress(t), rig.FreeAddress(t), rig.FreeAddress(t)
	_, inboxPort, _ := strings.Cut(inbox, ":")
	moved := strings.NewReplacer("localhost:19520", exporter, "localhost:9090", prometheus, "localhost:9093", alertmanager, "localhost:5001", inbox,
		`"localhost", 5001`, `"127.0.0.1", `+inboxPort, "interval: 1m", "interval: 2s", "timeout: 30s", "timeout: 2s", "\nroute:\n  receiver: platform", "\nroute:\n  group_wait: 1s\n  group_interval: 1s\n  receiver: platform")
	for _, file := range []string{"deploy/prometheus/prometheus.yml", "deploy/prometheus/rules.yml", "deploy/alertmanager/alertmanager.yml"} {
		rig.WriteFile(t, dir, file, moved.Replace(rig.ReadFile(t, "../"+file)))
	}
	realPrometheus, err := exec.LookPath("prometheus")
	rig.Check(t, err)
	shims := map[string]string{
		"quickbi_exporter": fmt.Sprintf(`exec %s --demo --web.listen-address=%s "$@"`, rig.Binary(), exporter),
		"prometheus":       fmt.Sprintf(`exec %s --web.listen-address=%s "$@"`, realPrometheus, prometheus),
		"alertmanager":     fmt.Sprintf(`exec %s --web.listen-address=%s "$@"`, rig.OptionalTool(t, "prometheus-alertmanager", "alertmanager"), alertmanager),
	}
	if page == "chat.md" || page == "teams.md" { // Debian's is too old.
		rig.Check(t, os.Symlink(rig.ChatAlertmanagers(t)[0]+"/amtool", tools+"/amtool"))
	}
	for name, shim := range shims {
		rig.Check(t, os.WriteFile(filepath.Join(tools, name), []byte("#!/bin/sh\n"+shim+"\n"), 0o700))
	}

	// The output goes to a file, as the servers outlive the shell.
	log, err := os.Create(filepath.Join(tools, "output"))
	rig.Check(t, err)
	defer log.Close()
	cmd := rig.Isolated(dir, "timeout", "5m", "bash", "-c", moved.Replace(script))
	cmd.Env = append(cmd.Env, "PATH="+tools+":"+os.Getenv("PATH"))
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Setpgid: true}
	err = cmd.Run()
	group := -cmd.Process.Pid
	rig.Eventually(t, "the page's servers to end", func() bool {
		return errors.Is(syscall.Kill(group, syscall.SIGKILL), syscall.ESRCH) || onlyZombies(group)
	})
	if err != nil {
		t.Fatalf("%v:\n%s", err, rig.ReadFile(t, log.Name()))
	}
	return rig.ReadFile(t, log.Name())
}

// onlyZombies is for a container whose first process reaps no orphans.
func onlyZombies(group int) bool {
	return exec.Command("pgrep", "--pgroup", fmt.Sprint(-group), "--runstates", "R,S,D").Run() != nil
}
