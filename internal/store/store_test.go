package store

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func sample() Contents {
	c := Contents{State: bytes.Repeat([]byte("state "), 2000), Records: map[uint64][]byte{}}
	for n := range uint64(300) {
		c.Records[n+1] = fmt.Appendf(nil, "record %0100d", n)
	}
	return c
}

// filled returns the path of a closed store that has the sample.
func filled(t *testing.T) string {
	s := mustOpen(t, filepath.Join(t.TempDir(), "new", "folder"))
	for range 2 { // So that both of bbolt's first pages lead to it.
		check(t, s.Save("a", sample(), 1))
	}
	check(t, s.Close())
	return s.path
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func TestWhatIsSavedComesBackAndIsPrivate(t *testing.T) {
	path := filled(t)
	s := mustOpen(t, filepath.Dir(path))
	check(t, s.Save("a", Contents{State: []byte("new")}, 300))
	check(t, s.Compact())
	got, err := s.Load("a")
	if want := (Contents{[]byte("new"), map[uint64][]byte{300: sample().Records[300]}}); err != nil || s.Err() != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %s, %v, %v", got.State, err, s.Err())
	}
	if other, err := s.Load("b"); other.State != nil || err != nil || bytes.Contains(readFile(t, path), []byte("state ")) {
		t.Error("something is left of what was replaced, or shows under another name")
	}
	for _, name := range []string{path, filepath.Dir(path)} {
		if info, err := os.Stat(name); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s: %v, %v", name, info.Mode(), err)
		}
	}
}

func TestAFolderThatCannotBeUsedIsAnError(t *testing.T) {
	path := filled(t)
	mustOpen(t, filepath.Dir(path))
	for dir, want := range map[string]string{filepath.Dir(path): "in use by another process", path + "/below": "name a folder that this user can write to"} {
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestANewerStoreIsLeftUntouched(t *testing.T) {
	path := filled(t)
	db, err := bolt.Open(path, 0o600, nil)
	check(t, err)
	check(t, db.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte(formatBucket)).Put([]byte(versionKey), []byte("2")) }))
	check(t, db.Close())
	before := readFile(t, path)

	s := mustOpen(t, filepath.Dir(path))
	if s.Save("a", sample(), 1) == nil || s.Compact() != nil || !strings.Contains(fmt.Sprint(s.Err()), "upgrade") || !bytes.Equal(readFile(t, path), before) {
		t.Errorf("written to, or not reported: %v", s.Err())
	}
}

func TestDamageIsHarmlessOrSetAside(t *testing.T) {
	whole, random, noticed := readFile(t, filled(t)), rand.New(rand.NewPCG(1, 2)), 0
	for i := range 200 {
		data, at := bytes.Clone(whole), random.IntN(len(whole))
		switch page := at &^ 4095; i % 5 {
		case 0:
			data = data[:at*min(i, 1)]
		case 1:
			data[at] ^= 1 << random.IntN(8)
		case 2:
			data[page+random.IntN(32)] ^= 1 << random.IntN(8)
		case 3:
			clear(data[page : page+4096])
		default:
			for j := range 4096 {
				data[page+j] = byte(random.Int())
			}
		}
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, fileName), data, 0o600))
		s := mustOpen(t, dir)
		got, err := s.Load("a")
		check(t, err)
		aside, _ := filepath.Glob(s.path + ".damaged-*")
		switch {
		case s.Err() == nil && !reflect.DeepEqual(got, sample()):
			t.Errorf("damage %d at %d went unnoticed", i, at)
		case s.Err() != nil && (len(aside) != 1 || !bytes.Equal(readFile(t, aside[0]), data)):
			t.Errorf("damage %d at %d: %v, and set aside %v", i, at, s.Err(), aside)
		}
		noticed += len(aside)
		check(t, s.Save("a", sample(), 1))
		check(t, s.Close())
	}
	if noticed < 40 {
		t.Errorf("only %d files were really damaged", noticed)
	}
}
