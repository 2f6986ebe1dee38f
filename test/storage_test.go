package test

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// addedRoles returns the IDs of the changes on /changes, which must all be new roles.
func addedRoles(t *testing.T, p *process) (ids []string) {
	for _, c := range parseChanges(t, p.get(t, "/changes?format=json")) {
		if ids = append(ids, c.RoleID); c.Change != "role_added" {
			t.Errorf("a %s", c.Change)
		}
	}
	return ids
}

func TestAKillLosesNoChangeAndRepeatsNone(t *testing.T) {
	slow(t)
	const kills = 25
	s := newSite(t, simulator.Generate(2, 0), discoverAll+quickly)
	exporter := s.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	var logs strings.Builder
	for id := range int64(kills) {
		s.addRole(100+id, "New", 2)
		scraped := make(chan struct{})
		go func(url string) {
			defer close(scraped)
			if response, err := http.Get(url); err == nil {
				response.Body.Close()
			}
		}("http://" + exporter.address + "/metrics")
		select { // Some moment of the scrape, or its end.
		case <-time.After(time.Duration(id) * 40 * time.Millisecond / kills):
		case <-scraped:
		}
		check(t, exporter.cmd.Process.Kill())
		<-scraped
		exporter.stop()
		logs.WriteString(exporter.log.String())
		exporter = s.serve("--storage.path=store")
	}
	metrics, recorded := exporter.get(t, "/metrics"), addedRoles(t, exporter)
	exporter.stop()
	logs.WriteString(exporter.log.String())
	for id := 100; id < 100+kills; id++ {
		contains(t, strings.Join(recorded, " "), fmt.Sprint(id))
		if lines := strings.Count(logs.String(), fmt.Sprintf("role_id=%d ", id)); lines > 1 {
			t.Errorf("role %d is logged %d times", id, lines)
		}
	}
	if held := strings.Count(metrics, "\nquickbi_change_timestamp_seconds{"); len(recorded) != kills || held != kills {
		t.Errorf("%d held, and recorded %v", held, recorded)
	}
	contains(t, metrics, "\nquickbi_storage_up 1")
}

func TestOnlyServeMakesAStore(t *testing.T) {
	s := newSite(t, simulator.Generate(1, 1), discoverAll)
	s.serve("--storage.path=store")
	_, stderr := s.run(1, "--storage.path=store", anyPort)
	contains(t, stderr, "--storage.path: store is in use by another process")
	_, stderr = s.run(1, "--storage.path=config.yml/store", anyPort)
	contains(t, stderr, "--storage.path", "name a directory that this user can write to")
	for _, dir := range []string{"store", "other"} {
		for _, command := range []string{"verify", "baseline --output=b.yml", "diff b.yml", "report --output=r.json", "--config.check"} {
			s.run(0, append(strings.Fields(command), "--storage.path="+dir)...)
		}
	}
	if _, err := os.Stat(s.dir + "/other"); err == nil {
		t.Error("a command made a store")
	}
}

// A limit on the size of files stands in for the disk, as it can be lifted.
func TestAFullDiskLosesNothing(t *testing.T) {
	prlimit := optionalTool(t, "prlimit")
	s := newSite(t, simulator.Generate(1, 0), discoverAll+quickly)
	cmd := s.command("--storage.path=store", anyPort)
	cmd.Path, cmd.Args = prlimit, append([]string{prlimit, "--fsize=1000:"}, cmd.Args...)
	exporter := listen(t, cmd)
	setLimit := func(limit string) {
		mustRun(t, exec.Command(prlimit, fmt.Sprint("--pid=", cmd.Process.Pid), "--fsize="+limit+":"))
	}
	for id := range int64(2) { // At the start, and later.
		exporter.get(t, "/metrics")
		s.addRole(100+id, "New", 1)
		exporter.awaitMetric(t, "\nquickbi_storage_up 0")
		contains(t, exporter.get(t, "/metrics"), fmt.Sprintf(`quickbi_changes_total{change="role_added"} %d`, id+1))
		contains(t, exporter.get(t, "/changes"), "The store is failing", "free some space", fmt.Sprint("role=", 100+id))
		setLimit("unlimited")
		exporter.awaitMetric(t, "\nquickbi_storage_up 1")
		setLimit("1000")
	}
	check(t, cmd.Process.Kill())
	exporter.stop()
	contains(t, exporter.log.String(), "The store is failing", "The store works again")
	if recorded := addedRoles(t, s.serve("--storage.path=store")); len(recorded) != 2 {
		t.Errorf("recorded %v", recorded)
	}
}

func (p *process) awaitMetric(t testing.TB, line string) {
	t.Helper()
	eventually(t, line, func() bool { return strings.Contains(p.get(t, "/metrics"), line) })
}

// A lock stands in for the disk.
func TestADiskThatHangsHoldsUpNoScrapeOrSignal(t *testing.T) {
	slow(t)
	s := newSite(t, simulator.Generate(1, 0), discoverAll+quickly)
	exporter := s.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	exporter.get(t, "/changes") // It waits for the first write.
	release := holdStore(t, s.dir+"/store/history.db")
	for id := range int64(3) {
		s.addRole(100+id, "New", 1)
		contains(t, exporter.get(t, "/metrics"), fmt.Sprintf(`quickbi_changes_total{change="role_added"} %d`, id+1))
	}
	if code := exporter.stop(); code != 0 || !strings.Contains(exporter.log.String(), "still under way") {
		t.Errorf("exit code %d", code)
	}
	release()
	exporter = s.serve("--storage.path=store")
	if exporter.get(t, "/metrics"); len(addedRoles(t, exporter)) != 3 {
		t.Errorf("recorded %v", addedRoles(t, exporter))
	}
}

// holdStore makes every write wait, with the lock that SQLite's writers take first.
func holdStore(t *testing.T, path string) (release func()) {
	const reservedByte = 1<<30 + 1
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	check(t, err)
	check(t, syscall.FcntlFlock(file.Fd(), syscall.F_SETLKW, &syscall.Flock_t{Type: syscall.F_WRLCK, Start: reservedByte, Len: 1}))
	return func() { check(t, file.Close()) }
}

func TestAFileThatRootOwnsIsNamed(t *testing.T) {
	if os.Getuid() != 0 {
		optionalTool(t, "root")
	}
	s := newSite(t, simulator.Generate(1, 0), discoverAll)
	check(t, os.Mkdir(s.dir+"/store", 0o700))
	for _, path := range []string{s.dir + "/store", s.dir + "/config.yml", s.dir, filepath.Dir(s.dir), filepath.Dir(s.program)} {
		check(t, os.Chmod(path, 0o777))
	}
	for _, name := range []string{"changes.db", "history.db"} {
		write(t, s.dir, "store/"+name, "")
		cmd := s.command("--storage.path=store", anyPort)
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		out, _ := cmd.CombinedOutput()
		if contains(t, string(out), "store/"+name+": permission denied", "chown"); strings.Contains(string(out), "directory") {
			t.Errorf("the directory is blamed: %s", out)
		}
	}
}

func TestAStoreOfANewerVersionIsLeftAlone(t *testing.T) {
	s := newSite(t, simulator.Generate(1, 0), discoverAll+quickly)
	exporter := s.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	exporter.stop()
	newer := []byte(read(t, s.dir+"/store/history.db"))
	newer[20], newer[63] = 0, 4 // No checksums, and the version.
	write(t, s.dir, "store/history.db", string(newer))
	exporter = s.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	s.addRole(100, "New", 1)
	contains(t, exporter.get(t, "/metrics"), "\nquickbi_storage_up 0", `change="role_added",change_id`)
	contains(t, exporter.get(t, "/changes"), "written by a newer version", "upgrade quickbi_exporter", "role=100")
	if exporter.stop(); read(t, s.dir+"/store/history.db") != string(newer) {
		t.Error("it was changed")
	}
}
