package binary

import (
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestBackupWhileServing(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll+rig.Quickly)
	_, stderr := s.Run(1, "backup", "--storage.path=store", "--output=copy.db")
	rig.Contains(t, stderr, "there is no store at store/history.db")
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	s.AddRole(100, "New", 1)
	exporter.Get(t, "/metrics")
	addedRoles(t, exporter)
	s.Run(0, "backup", "--storage.path=store", "--output=copy.db")
	s.Run(1, "backup", "--storage.path=store", "--output=store/history.db")
	piped, _ := s.Run(0, "backup", "--storage.path=store", "--output=-")
	for name, content := range map[string]string{"file": rig.ReadFile(t, s.Dir+"/copy.db"), "pipe": piped} {
		rig.Check(t, os.Mkdir(s.Dir+"/"+name, 0o700))
		rig.WriteFile(t, s.Dir, name+"/history.db", content)
		if got := addedRoles(t, s.Serve("--storage.path="+name)); len(got) != 1 {
			t.Errorf("the %s has %v", name, got)
		}
	}
}

// withOneChange returns an exporter whose store has the new role 100.
func withOneChange(t *testing.T, dir string) (*rig.Site, *rig.Process) {
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll+rig.Quickly)
	exporter := s.Serve("--storage.path=" + dir)
	exporter.Get(t, "/metrics")
	s.AddRole(100, "A role to look for", 1)
	exporter.Get(t, "/metrics")
	addedRoles(t, exporter) // It waits for the write.
	return s, exporter
}

func TestAnyPathTakesAStore(t *testing.T) {
	for _, dir := range []string{"Quick BI", "a+b&c=d?e#f%20 销售"} {
		s, exporter := withOneChange(t, dir)
		rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1")
		s.Run(0, "backup", "--storage.path="+dir, "--output=copy.db")
	}
}

func TestRestoreTakesAnyWholeCopy(t *testing.T) {
	sqlite := rig.OptionalTool(t, "sqlite3")
	s, exporter := withOneChange(t, "store")
	s.Run(0, "backup", "--storage.path=store", "--output=ours.db")
	rig.MustRun(t, rig.Isolated(s.Dir, sqlite, "store/history.db", ".backup backup.db", "VACUUM INTO 'vacuumed.db'"))
	_, stderr := s.Run(1, "restore", "--storage.path=store", "ours.db")
	rig.Contains(t, stderr, "nothing was restored", "in use by another process")
	s.AddRole(101, "Later", 1)
	exporter.Get(t, "/metrics")
	exporter.Stop()

	for _, name := range []string{"ours.db", "backup.db", "vacuumed.db"} {
		before, content := rig.ReadFile(t, s.Dir+"/store/history.db"), rig.ReadFile(t, s.Dir+"/"+name)
		s.Run(0, "report", "--storage.path="+name, "--at="+rig.Today(), "--output=then.json")
		for _, damaged := range []string{content[:len(content)-4096], content[:len(content)-1], "", "not a store"} {
			_, stderr = s.Run(1, "restore", "--storage.path=store", rig.WriteFile(t, s.Dir, "damaged.db", damaged))
			rig.Contains(t, stderr, "the backup is damaged")
		}
		if name != "vacuumed.db" { // That one has no checksum to tell by.
			s.Run(1, "restore", "--storage.path=store", rig.WriteFile(t, s.Dir, "damaged.db", strings.ReplaceAll(content, "to look for", "to look fox")))
		}
		if rig.ReadFile(t, s.Dir+"/store/history.db") != before {
			t.Fatal("a refusal changed the store")
		}

		piped := s.Command("restore", "--storage.path=store", "-")
		piped.Stdin = strings.NewReader(content)
		rig.Contains(t, rig.MustRun(t, piped), "Restored the backup")
		kept, err := filepath.Glob(s.Dir + "/store/history.db.replaced-*")
		rig.Check(t, err)
		if len(kept) == 0 || rig.ReadFile(t, kept[len(kept)-1]) != before {
			t.Errorf("the store that %s replaced is not among %v", name, kept)
		}
		exporter = s.Serve("--storage.path=store")
		rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1")
		if got := strings.Join(addedRoles(t, exporter), " "); got != "101 100" {
			t.Errorf("after %s: %s", name, got)
		}
		exporter.Stop()
	}
}

func TestAStartOnACopyOfSqlite3sNamesRestore(t *testing.T) {
	sqlite := rig.OptionalTool(t, "sqlite3")
	s, _ := withOneChange(t, "store")
	for dir, command := range map[string]string{"a": ".backup a/history.db", "b": "VACUUM INTO 'b/history.db'"} {
		rig.Check(t, os.Mkdir(s.Dir+"/"+dir, 0o700))
		rig.MustRun(t, rig.Isolated(s.Dir, sqlite, "store/history.db", command))
		exporter := s.Serve("--storage.path=" + dir)
		rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 0")
		exporter.Stop()
		rig.Contains(t, exporter.Log.String(), "another program such as sqlite3 wrote it", "quickbi_exporter restore")
		s.Run(0, "restore", "--storage.path="+dir, dir+"/history.db")
		if got := addedRoles(t, s.Serve("--storage.path="+dir)); len(got) != 1 {
			t.Errorf("after %s: %v", command, got)
		}
	}
}

func TestAWriteProtectedCopyCanBeRead(t *testing.T) {
	s, exporter := withOneChange(t, "store")
	exporter.Stop()
	for path, mode := range map[string]os.FileMode{
		s.Dir + "/store/history.db": 0o444, s.Dir + "/store": 0o555, s.Dir + "/config.yml": 0o644, s.Dir: 0o777, filepath.Dir(s.Dir): 0o755, filepath.Dir(rig.Binary()): 0o755,
	} {
		rig.Check(t, os.Chmod(path, mode))
	}
	t.Cleanup(func() { rig.Check(t, os.Chmod(s.Dir+"/store", 0o700)) })
	for _, line := range []string{
		"backup --storage.path=store --output=copy.db", "report --storage.path=store --output=a.json --at=" + rig.Today(),
		"report --storage.path=store/history.db --output=b.json --at=" + rig.Today(),
	} {
		cmd := s.Command(strings.Fields(line)...)
		if os.Getuid() == 0 { // Nothing is write-protected to root.
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		}
		rig.MustRun(t, cmd)
	}
	rig.Contains(t, rig.ReadFile(t, s.Dir+"/b.json"), "A role to look for")
}

func TestASlowReaderOfABackupHoldsUpNoWrite(t *testing.T) {
	s, exporter := withOneChange(t, "store")
	backup := s.Command("backup", "--storage.path=store", "--output=-")
	backup.Env = append(backup.Env, "TMPDIR=/nonexistent") // As in a pod.
	pipe, err := backup.StdoutPipe()
	rig.Check(t, err)
	rig.Check(t, backup.Start())
	_, err = pipe.Read(make([]byte, 1)) // The rest is more than a pipe holds.
	rig.Check(t, err)

	s.AddRole(101, "New", 1)
	exporter.Get(t, "/metrics")
	rig.Eventually(t, "the write", func() bool { return strings.Contains(exporter.Log.String(), "role_id=101") })
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1")
	if rest, err := io.ReadAll(pipe); err != nil || len(rest) <= 64<<10 {
		t.Errorf("%d bytes were left to read, %v", len(rest), err)
	}
	rig.Check(t, backup.Wait())
}

// keepOpen has sqlite3 read a store, and stay connected until the returned function is called.
func keepOpen(t *testing.T, dir, file string) (leave func()) {
	cmd := rig.Isolated(dir, rig.OptionalTool(t, "sqlite3"), "-readonly", file)
	input, err := cmd.StdinPipe()
	rig.Check(t, err)
	reader := rig.Start(t, cmd)
	_, err = io.WriteString(input, "SELECT 'changes: ' || count(*) FROM changes;\n")
	rig.Check(t, err)
	rig.Eventually(t, "sqlite3's answer", func() bool { return strings.Contains(reader.Log.String(), "changes: ") })
	return func() { reader.Stop() }
}

func TestABackupHasTheLatestChangesAfterARestoreInWALMode(t *testing.T) {
	s, exporter := withOneChange(t, "first")
	s.Run(0, "backup", "--storage.path=first", "--output=wal.db")
	exporter.Stop()
	rig.MustRun(t, rig.Isolated(s.Dir, rig.OptionalTool(t, "sqlite3"), "wal.db", "PRAGMA journal_mode = WAL"))
	s.Run(0, "restore", "--storage.path=store", "wal.db")
	defer keepOpen(t, s.Dir, "store/history.db")()
	exporter = s.Serve("--storage.path=store")
	for id := range int64(3) {
		s.AddRole(200+id, "Later", 1)
		rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1")
	}
	addedRoles(t, exporter)
	s.Run(0, "backup", "--storage.path=store", "--output=copy.db")
	s.Run(0, "restore", "--storage.path=last", "copy.db")
	if got := rig.MustRun(t, rig.Isolated(s.Dir, "sqlite3", "last/history.db", "SELECT count(*) FROM changes", "PRAGMA journal_mode")); got != "4\ndelete\n" {
		t.Errorf("the backup has %q", got)
	}
}

// inWALMode returns a store as the restore of 0.4.0 could leave it: in that mode, with its first page's checksum made anew.
func inWALMode(store []byte) string {
	store[18], store[19] = 2, 2
	end := int(binary.BigEndian.Uint16(store[16:])) - 8
	var first, second uint32
	for i := 0; i < end; i += 8 {
		first += binary.LittleEndian.Uint32(store[i:]) + second
		second += binary.LittleEndian.Uint32(store[i+4:]) + first
	}
	binary.LittleEndian.PutUint64(store[end:], uint64(second)<<32|uint64(first))
	return string(store)
}

func TestAStoreThatWasLeftInWALModeIsNotCopiedInPart(t *testing.T) {
	s, exporter := withOneChange(t, "first")
	exporter.Stop()
	rig.WriteFile(t, s.Dir, "first/history.db", inWALMode([]byte(rig.ReadFile(t, s.Dir+"/first/history.db"))))
	rig.Check(t, os.Rename(s.Dir+"/first", s.Dir+"/store"))
	leave := keepOpen(t, s.Dir, "store/history.db")
	exporter = s.Serve("--storage.path=store")
	s.AddRole(200, "Later", 1)
	addedRoles(t, exporter)
	_, stderr := s.Run(1, "backup", "--storage.path=store", "--output=copy.db")
	rig.Contains(t, stderr, "open in WAL mode")
	leave()
	s.Run(0, "backup", "--storage.path=store", "--output=copy.db")
	rig.Contains(t, rig.ReadFile(t, s.Dir+"/copy.db"), "Later")
}
