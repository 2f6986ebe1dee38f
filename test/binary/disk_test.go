package binary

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
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// addedRoles returns the IDs of the changes on /changes, which must all be new roles.
func addedRoles(t *testing.T, p *rig.Process) (ids []string) {
	for _, c := range rig.ParseChanges(t, p.Get(t, "/changes?format=json")) {
		if ids = append(ids, c.RoleID); c.Change != "role_added" {
			t.Errorf("a %s", c.Change)
		}
	}
	return ids
}

func TestAKillLosesNoChangeAndRepeatsNone(t *testing.T) {
	rig.Slow(t)
	const kills = 25
	s := rig.NewSite(t, simulator.Generate(2, 0), rig.DiscoverAll+rig.Quickly)
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	var logs strings.Builder
	for id := range int64(kills) {
		s.AddRole(100+id, "New", 2)
		scraped := make(chan struct{})
		go func(url string) {
			defer close(scraped)
			if response, err := http.Get(url); err == nil {
				response.Body.Close()
			}
		}("http://" + exporter.Address + "/metrics")
		select { // Some moment of the scrape, or its end.
		case <-time.After(time.Duration(id) * 40 * time.Millisecond / kills):
		case <-scraped:
		}
		rig.Check(t, exporter.Cmd.Process.Kill())
		<-scraped
		exporter.Stop()
		logs.WriteString(exporter.Log.String())
		exporter = s.Serve("--storage.path=store")
	}
	metrics, recorded := exporter.Get(t, "/metrics"), addedRoles(t, exporter)
	exporter.Stop()
	logs.WriteString(exporter.Log.String())
	for id := 100; id < 100+kills; id++ {
		rig.Contains(t, strings.Join(recorded, " "), fmt.Sprint(id))
		if lines := strings.Count(logs.String(), fmt.Sprintf("role_id=%d ", id)); lines > 1 {
			t.Errorf("role %d is logged %d times", id, lines)
		}
	}
	if held := strings.Count(metrics, "\nquickbi_change_timestamp_seconds{"); len(recorded) != kills || held != kills {
		t.Errorf("%d held, and recorded %v", held, recorded)
	}
	rig.Contains(t, metrics, "\nquickbi_storage_up 1")
}

func TestOnlyServeMakesAStore(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 1), rig.DiscoverAll)
	s.Serve("--storage.path=store")
	_, stderr := s.Run(1, "--storage.path=store", rig.AnyPort)
	rig.Contains(t, stderr, "--storage.path: store is in use by another process")
	_, stderr = s.Run(1, "--storage.path=config.yml/store", rig.AnyPort)
	rig.Contains(t, stderr, "--storage.path", "name a directory that this user can write to")
	for _, dir := range []string{"store", "other"} {
		for _, command := range []string{"verify", "baseline --output=b.yml", "diff b.yml", "report --output=r.json", "--config.check"} {
			s.Run(0, append(strings.Fields(command), "--storage.path="+dir)...)
		}
	}
	if _, err := os.Stat(s.Dir + "/other"); err == nil {
		t.Error("a command made a store")
	}
}

// A limit on the size of files stands in for the disk, as it can be lifted.
func TestAFullDiskLosesNothing(t *testing.T) {
	prlimit := rig.OptionalTool(t, "prlimit")
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll+rig.Quickly)
	cmd := s.Command("--storage.path=store", rig.AnyPort)
	cmd.Path, cmd.Args = prlimit, append([]string{prlimit, "--fsize=1000:"}, cmd.Args...)
	exporter := rig.Listen(t, cmd)
	setLimit := func(limit string) {
		rig.MustRun(t, exec.Command(prlimit, fmt.Sprint("--pid=", cmd.Process.Pid), "--fsize="+limit+":"))
	}
	for id := range int64(2) { // At the start, and later.
		exporter.Get(t, "/metrics")
		s.AddRole(100+id, "New", 1)
		exporter.AwaitMetric(t, "\nquickbi_storage_up 0")
		rig.Contains(t, exporter.Get(t, "/metrics"), fmt.Sprintf(`quickbi_changes_total{change="role_added"} %d`, id+1))
		rig.Contains(t, exporter.Get(t, "/changes"), "The store is failing", "free some space", fmt.Sprint("role=", 100+id))
		setLimit("unlimited")
		exporter.AwaitMetric(t, "\nquickbi_storage_up 1")
		setLimit("1000")
	}
	rig.Check(t, cmd.Process.Kill())
	exporter.Stop()
	rig.Contains(t, exporter.Log.String(), "The store is failing", "The store works again")
	if recorded := addedRoles(t, s.Serve("--storage.path=store")); len(recorded) != 2 {
		t.Errorf("recorded %v", recorded)
	}
}

// A lock stands in for the disk.
func TestADiskThatHangsHoldsUpNoScrapeOrSignal(t *testing.T) {
	rig.Slow(t)
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll+rig.Quickly)
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	exporter.Get(t, "/changes") // It waits for the first write.
	release := holdStore(t, s.Dir+"/store/history.db")
	for id := range int64(3) {
		s.AddRole(100+id, "New", 1)
		rig.Contains(t, exporter.Get(t, "/metrics"), fmt.Sprintf(`quickbi_changes_total{change="role_added"} %d`, id+1))
	}
	if code := exporter.Stop(); code != 0 || !strings.Contains(exporter.Log.String(), "still under way") {
		t.Errorf("exit code %d", code)
	}
	release()
	exporter = s.Serve("--storage.path=store")
	if exporter.Get(t, "/metrics"); len(addedRoles(t, exporter)) != 3 {
		t.Errorf("recorded %v", addedRoles(t, exporter))
	}
}

// holdStore makes every write wait, with the lock that SQLite's writers take first.
func holdStore(t *testing.T, path string) (release func()) {
	const reservedByte = 1<<30 + 1
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	rig.Check(t, err)
	rig.Check(t, syscall.FcntlFlock(file.Fd(), syscall.F_SETLKW, &syscall.Flock_t{Type: syscall.F_WRLCK, Start: reservedByte, Len: 1}))
	return func() { rig.Check(t, file.Close()) }
}

func TestAFileThatRootOwnsIsNamed(t *testing.T) {
	if os.Getuid() != 0 {
		rig.OptionalTool(t, "root")
	}
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll)
	rig.Check(t, os.Mkdir(s.Dir+"/store", 0o700))
	for _, path := range []string{s.Dir + "/store", s.Dir + "/config.yml", s.Dir, filepath.Dir(s.Dir), filepath.Dir(rig.Binary())} {
		rig.Check(t, os.Chmod(path, 0o777))
	}
	for _, name := range []string{"changes.db", "history.db"} {
		rig.WriteFile(t, s.Dir, "store/"+name, "")
		cmd := s.Command("--storage.path=store", rig.AnyPort)
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		out, _ := cmd.CombinedOutput()
		if rig.Contains(t, string(out), "store/"+name+": permission denied", "chown"); strings.Contains(string(out), "directory") {
			t.Errorf("the directory is blamed: %s", out)
		}
	}
}

func TestAStoreOfANewerVersionIsLeftAlone(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll+rig.Quickly)
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	exporter.Stop()
	newer := []byte(rig.ReadFile(t, s.Dir+"/store/history.db"))
	newer[20], newer[63] = 0, 4 // No checksums, and the version.
	rig.WriteFile(t, s.Dir, "store/history.db", string(newer))
	exporter = s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	s.AddRole(100, "New", 1)
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 0", `change="role_added",change_id`)
	rig.Contains(t, exporter.Get(t, "/changes"), "written by a newer version", "upgrade quickbi_exporter", "role=100")
	if exporter.Stop(); rig.ReadFile(t, s.Dir+"/store/history.db") != string(newer) {
		t.Error("it was changed")
	}
}
