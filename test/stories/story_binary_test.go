package stories

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// clock is that of a story's processes. It runs as usual, but the story can skip
// ahead. Timers take their real time.
type clock struct {
	program, dir string
	skipped      time.Duration
	// How wrong the date is for the processes, and for the gateway.
	wrong, gatewayWrong time.Duration
}

var building sync.Mutex

// buildWithClock builds the product in a directory as it is, on a standard library whose time.Now follows a clock.
func buildWithClock(t *testing.T, source string) (program string) {
	rig.Slow(t)
	building.Lock()
	defer building.Unlock()
	dir := filepath.Dir(rig.Binary())
	program = filepath.Join(dir, "with_clock"+filepath.Base(source))
	if _, err := os.Stat(program); err == nil {
		return program
	}
	// Go refuses an overlay in its module cache, where a downloaded toolchain is.
	root := filepath.Join(t.TempDir(), "go")
	rig.Check(t, os.Symlink(strings.TrimSpace(rig.MustRun(t, exec.Command("go", "env", "GOROOT"))), root))
	renamed := strings.NewReplacer("\nfunc Now(", "\nfunc systemNow(", "\nfunc Since(", "\nfunc systemSince(", "\nfunc Until(", "\nfunc systemUntil(")
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {
		root + "/src/time/time.go":  rig.WriteFile(t, dir, "time.go", renamed.Replace(rig.ReadFile(t, root+"/src/time/time.go"))),
		root + "/src/time/sleep.go": rig.WriteFile(t, dir, "sleep.go", strings.ReplaceAll(rig.ReadFile(t, root+"/src/time/sleep.go"), " Now()", " systemNow()")), // A timer cannot read a file.
		root + "/src/time/clock.go": rig.WriteFile(t, dir, "clock.go", rig.ReadFile(t, "testdata/clock.go")),
	}})
	rig.Check(t, err)
	build := exec.Command(root+"/bin/go", "build", "-C", source, "-buildvcs=false", "-trimpath", "-overlay="+rig.WriteFile(t, dir, "overlay.json", string(overlay)), "-o", program)
	build.Env = append(os.Environ(), "GOROOT="+root)
	rig.MustRun(t, build)
	return program
}

// moveClock lets time pass for the processes and the gateway.
func (s *story) moveClock(by time.Duration) {
	if by > 0 {
		s.awaitWrites() // They would seem to hang.
	}
	c := s.clock
	c.skipped += by
	data, err := binary.Append(nil, binary.BigEndian, []time.Duration{c.skipped, c.wrong})
	rig.Check(s.t, err)
	rig.Check(s.t, os.Rename(rig.WriteFile(s.t, c.dir, "next", string(data)), c.dir+"/clock"))
	s.change(func(state *simulator.State) { state.ClockSkew = c.skipped + c.gatewayWrong })
}

// setClocks makes the date wrong, or with 0 right again. The gateway refuses calls
// if the two are 15 minutes apart.
func (s *story) setClocks(wrong, gatewayWrong time.Duration) {
	s.clock.wrong, s.clock.gatewayWrong = wrong, gatewayWrong
	s.moveClock(0)
}

// realExporter is a replica's process.
type realExporter struct {
	http.Handler
	*rig.Process
	replica *replica
}

func (r *replica) startBinary() *realExporter {
	c := r.story.clock
	e := &realExporter{replica: r}
	e.writeFiles()
	cmd := rig.Isolated(r.dir, c.program, rig.AnyPort, "--web.enable-lifecycle", "--storage.path="+r.storage)
	cmd.Env = append(cmd.Env, "STORY_CLOCK="+c.dir+"/clock")
	e.Process = rig.Listen(r.story.t, cmd)
	e.Handler = httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: e.Address})
	return e
}

func (e *realExporter) writeFiles() {
	r, config := e.replica, rig.Quickly
	if r.baseline != "" {
		config += "baseline_file: " + rig.WriteFile(r.story.t, r.dir, "baseline.yml", r.baseline) + "\n"
	}
	if r.policy != "" {
		config += "policy_file: " + r.policy + "\n"
	}
	rig.WriteFile(r.story.t, r.dir, "config.yml", config+r.configFile())
}

func (e *realExporter) Reload() error {
	e.writeFiles()
	if status, body := rig.Send(e.replica.story.t, http.DefaultClient, http.MethodPost, "http://"+e.Address+"/-/reload"); status != http.StatusOK {
		return errors.New(body)
	}
	return nil
}

func (e *realExporter) Close() {
	if code := e.Stop(); code != 0 {
		e.replica.story.t.Errorf("exit code %d", code)
	}
}

// playThrough is play with real processes of a program that buildWithClock built.
func (s *story) playThrough(t *testing.T, program string, org simulator.Organization, play func(*story)) {
	s.clock = &clock{program: program, dir: t.TempDir()}
	s.play(t, org, func(s *story) {
		// It begins at midnight, as change IDs depend on the day.
		s.began = s.began.Truncate(24 * time.Hour).Add(48 * time.Hour)
		s.moveClock(time.Until(s.began) + time.Second)
		play(s)
	})
}

// logText returns what the exporter has logged: in this process all, and else since its last start.
func (r *replica) logText() string {
	if e, isProcess := r.server.(*realExporter); isProcess {
		return e.Log.String()
	}
	return r.log.String()
}
