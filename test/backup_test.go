package test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestBackupWhileServing(t *testing.T) {
	s := newSite(t, simulator.Generate(1, 0), discoverAll+quickly)
	_, stderr := s.run(1, "backup", "--storage.path=store", "--output=copy.db")
	contains(t, stderr, "there is no store at store/history.db")
	exporter := s.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	s.addRole(100, "New", 1)
	exporter.get(t, "/metrics")
	addedRoles(t, exporter)
	s.run(0, "backup", "--storage.path=store", "--output=copy.db")
	s.run(1, "backup", "--storage.path=store", "--output=store/history.db")
	piped, _ := s.run(0, "backup", "--storage.path=store", "--output=-")
	for name, content := range map[string]string{"file": read(t, s.dir+"/copy.db"), "pipe": piped} {
		check(t, os.Mkdir(s.dir+"/"+name, 0o700))
		write(t, s.dir, name+"/history.db", content)
		if got := addedRoles(t, s.serve("--storage.path="+name)); len(got) != 1 {
			t.Errorf("the %s has %v", name, got)
		}
	}
}

// withOneChange returns an exporter whose store has the new role 100.
func withOneChange(t *testing.T, dir string) (*site, *process) {
	s := newSite(t, simulator.Generate(1, 0), discoverAll+quickly)
	exporter := s.serve("--storage.path=" + dir)
	exporter.get(t, "/metrics")
	s.addRole(100, "A role to look for", 1)
	exporter.get(t, "/metrics")
	addedRoles(t, exporter) // It waits for the write.
	return s, exporter
}

func today() string { return time.Now().UTC().Format(time.DateOnly) }

func TestAnyPathTakesAStore(t *testing.T) {
	for _, dir := range []string{"Quick BI", "a+b&c=d?e#f%20 销售"} {
		s, exporter := withOneChange(t, dir)
		contains(t, exporter.get(t, "/metrics"), "\nquickbi_storage_up 1")
		s.run(0, "backup", "--storage.path="+dir, "--output=copy.db")
	}
}

func TestRestoreTakesAnyWholeCopy(t *testing.T) {
	sqlite := optionalTool(t, "sqlite3")
	s, exporter := withOneChange(t, "store")
	s.run(0, "backup", "--storage.path=store", "--output=ours.db")
	mustRun(t, isolated(s.dir, sqlite, "store/history.db", ".backup backup.db", "VACUUM INTO 'vacuumed.db'"))
	_, stderr := s.run(1, "restore", "--storage.path=store", "ours.db")
	contains(t, stderr, "nothing was restored", "in use by another process")
	s.addRole(101, "Later", 1)
	exporter.get(t, "/metrics")
	exporter.stop()

	for _, name := range []string{"ours.db", "backup.db", "vacuumed.db"} {
		before, content := read(t, s.dir+"/store/history.db"), read(t, s.dir+"/"+name)
		s.run(0, "report", "--storage.path="+name, "--at="+today(), "--output=then.json")
		for _, damaged := range []string{content[:len(content)-4096], content[:len(content)-1], "", "not a store"} {
			_, stderr = s.run(1, "restore", "--storage.path=store", write(t, s.dir, "damaged.db", damaged))
			contains(t, stderr, "the backup is damaged")
		}
		if name != "vacuumed.db" { // That one has no checksum to tell by.
			s.run(1, "restore", "--storage.path=store", write(t, s.dir, "damaged.db", strings.ReplaceAll(content, "to look for", "to look fox")))
		}
		if read(t, s.dir+"/store/history.db") != before {
			t.Fatal("a refusal changed the store")
		}

		piped := s.command("restore", "--storage.path=store", "-")
		piped.Stdin = strings.NewReader(content)
		contains(t, mustRun(t, piped), "Restored the backup")
		kept, err := filepath.Glob(s.dir + "/store/history.db.replaced-*")
		check(t, err)
		if len(kept) == 0 || read(t, kept[len(kept)-1]) != before {
			t.Errorf("the store that %s replaced is not among %v", name, kept)
		}
		exporter = s.serve("--storage.path=store")
		contains(t, exporter.get(t, "/metrics"), "\nquickbi_storage_up 1")
		if got := strings.Join(addedRoles(t, exporter), " "); got != "101 100" {
			t.Errorf("after %s: %s", name, got)
		}
		exporter.stop()
	}
}

func TestAStartOnACopyOfSqlite3sNamesRestore(t *testing.T) {
	sqlite := optionalTool(t, "sqlite3")
	s, _ := withOneChange(t, "store")
	for dir, command := range map[string]string{"a": ".backup a/history.db", "b": "VACUUM INTO 'b/history.db'"} {
		check(t, os.Mkdir(s.dir+"/"+dir, 0o700))
		mustRun(t, isolated(s.dir, sqlite, "store/history.db", command))
		exporter := s.serve("--storage.path=" + dir)
		contains(t, exporter.get(t, "/metrics"), "\nquickbi_storage_up 0")
		exporter.stop()
		contains(t, exporter.log.String(), "another program such as sqlite3 wrote it", "quickbi_exporter restore")
		s.run(0, "restore", "--storage.path="+dir, dir+"/history.db")
		if got := addedRoles(t, s.serve("--storage.path="+dir)); len(got) != 1 {
			t.Errorf("after %s: %v", command, got)
		}
	}
}

func TestAWriteProtectedCopyCanBeRead(t *testing.T) {
	s, exporter := withOneChange(t, "store")
	exporter.stop()
	for path, mode := range map[string]os.FileMode{
		s.dir + "/store/history.db": 0o444, s.dir + "/store": 0o555, s.dir + "/config.yml": 0o644, s.dir: 0o777, filepath.Dir(s.dir): 0o755, filepath.Dir(s.program): 0o755,
	} {
		check(t, os.Chmod(path, mode))
	}
	t.Cleanup(func() { check(t, os.Chmod(s.dir+"/store", 0o700)) })
	for _, line := range []string{
		"backup --storage.path=store --output=copy.db", "report --storage.path=store --output=a.json --at=" + today(),
		"report --storage.path=store/history.db --output=b.json --at=" + today(),
	} {
		cmd := s.command(strings.Fields(line)...)
		if os.Getuid() == 0 { // Nothing is write-protected to root.
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		}
		mustRun(t, cmd)
	}
	contains(t, read(t, s.dir+"/b.json"), "A role to look for")
}

func TestASlowReaderOfABackupHoldsUpNoWrite(t *testing.T) {
	s, exporter := withOneChange(t, "store")
	backup := s.command("backup", "--storage.path=store", "--output=-")
	backup.Env = append(backup.Env, "TMPDIR=/nonexistent") // As in a pod.
	pipe, err := backup.StdoutPipe()
	check(t, err)
	check(t, backup.Start())
	_, err = pipe.Read(make([]byte, 1)) // The rest is more than a pipe holds.
	check(t, err)

	s.addRole(101, "New", 1)
	exporter.get(t, "/metrics")
	eventually(t, "the write", func() bool { return strings.Contains(exporter.log.String(), "role_id=101") })
	contains(t, exporter.get(t, "/metrics"), "\nquickbi_storage_up 1")
	if rest, err := io.ReadAll(pipe); err != nil || len(rest) <= 64<<10 {
		t.Errorf("%d bytes were left to read, %v", len(rest), err)
	}
	check(t, backup.Wait())
}
