// Package version1 reads changes.db, the store of release 0.2.0.
//
// It is a bbolt file. The bucket "format" has the version. Each other bucket is
// named after an endpoint, and has the State under key 0 and each Record under
// its number, as JSON behind a CRC-32 of key and value.
package version1

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// FileName is the store's name in its directory.
const FileName = "changes.db"

// ErrDamaged is the error of Read, besides those of opening the file.
var ErrDamaged = errors.New("it is damaged")

// State is the last known state at one endpoint.
type State struct {
	Endpoint                 string `json:"-"`
	Since, Trimmed, Spread   time.Time
	Selection                string
	Discovering, Named       bool
	ListedAt                 time.Time `json:"listed_at"`
	Workspaces, Organization Scope
	Lists                    [][]apiclient.Role
	Next                     uint64 // the number of the next record
}

// Scope is the workspaces, or the organization as one without an ID.
type Scope struct {
	Workspaces []Workspace         `json:"places"`
	FirstSeen  map[int64]time.Time `json:"first_seen"`
}

// Workspace is what was known of one.
type Workspace struct {
	ID, Name string
	Stage    string    // "starting" or "arriving" before the first read, then "compared"
	ReadAt   time.Time `json:"read_at"`
	List     int       // the index of its roles in State.Lists
	Absent   []struct {
		Role int64
		apiclient.Permission
		Absence
	}
	Holders map[int64]struct {
		ReadAt time.Time `json:"read_at"`
		Users  map[string]struct {
			User   *struct{ ID, Name string }
			Absent *Absence
		}
	}
	Settings map[string]struct {
		On     bool
		ReadAt time.Time `json:"read_at"`
		Absent *Absence
	}
	Unlisted *Absence
}

// Absence is a removal that is not confirmed yet.
type Absence struct{ After, Since time.Time }

// Record is what the store keeps of a change besides its public JSON.
type Record struct {
	Subject       string
	Repeat        int
	SeenIn        int `json:"seen_in"`
	Spread, Shown time.Time
}

// Read visits each endpoint's state, and after it its records' JSON, oldest
// first. What it has visited can be trusted only if it returns nil.
func Read(path string, state func(*State) error, record func(data []byte) error) error {
	var current *State
	var next uint64 // 0 before the endpoint's first record
	whole := func() error {
		if current != nil && next != current.Next && (next != 0 || current.Trimmed.IsZero() && current.Next > 1) {
			return errors.New("its latest changes are missing")
		}
		return nil
	}
	err := walk(path, func(endpoint string, number uint64, data []byte) error {
		switch {
		case number == 0:
			if err := whole(); err != nil {
				return err
			}
			current, next = &State{Endpoint: endpoint}, 0
			if err := json.Unmarshal(data, current); err != nil {
				return err
			}
			if slices.ContainsFunc(slices.Concat(current.Workspaces.Workspaces, current.Organization.Workspaces),
				func(w Workspace) bool { return w.List < 0 || w.List >= len(current.Lists) }) {
				return errors.New("a list of roles is missing")
			}
			return state(current)
		case current == nil || current.Endpoint != endpoint || next != 0 && number != next:
			return fmt.Errorf("what comes before change %d is missing", number)
		}
		next = number + 1
		return record(data)
	})
	if err == nil {
		err = damaged(whole())
	}
	return err
}

func damaged(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w (%w)", ErrDamaged, cause)
}

func checksum(key, data []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.Update(crc32.ChecksumIEEE(key), crc32.IEEETable, data))
}

func walk(path string, visit func(endpoint string, number uint64, data []byte) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	p, err := openPages(file, info.Size())
	if err != nil {
		return damaged(err)
	}

	version := ""
	err = p.walk(p.root, func(name, bucket []byte) error {
		return p.walkBucket(bucket, func(key, value []byte) error {
			switch {
			case string(name) == "format":
				version = string(key) + " " + string(value)
				return nil
			case len(key) != 8 || len(value) < 4 || !bytes.Equal(value[:4], checksum(key, value[4:])):
				return errors.New("a checksum does not match")
			}
			return visit(string(name), binary.BigEndian.Uint64(key), value[4:])
		})
	})
	switch {
	case err != nil:
	case version != "version 1":
		err = errors.New("it is not of format version 1")
	case slices.Contains(p.taken, false):
		err = errPages
	}
	return damaged(err)
}
