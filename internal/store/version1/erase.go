package version1

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io/fs"
	"os"

	bolt "go.etcd.io/bbolt"
)

// EraseNames replaces the file with a copy that names nobody, if it names anybody.
func EraseNames(path string) error {
	named := false
	err := walk(path, func(_ string, number uint64, data []byte) error {
		named = named || number == 0 && bytes.Contains(data, []byte(`"named":true`))
		return nil
	})
	if err != nil || !named {
		return err
	}
	draft := path + ".new"
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	db, err := bolt.Open(draft, 0o600, &bolt.Options{NoSync: true})
	if err != nil {
		return err
	}
	if err = errors.Join(copyWithoutNames(path, db), db.Sync(), db.Close()); err != nil {
		return errors.Join(err, os.Remove(draft))
	}
	return os.Rename(draft, path)
}

func copyWithoutNames(path string, db *bolt.DB) error {
	// bbolt holds a whole transaction in memory.
	const entriesAtOnce = 1000
	type entry struct{ bucket, key, value []byte }
	entries := []entry{{[]byte("format"), []byte("version"), []byte("1")}}
	write := func(tx *bolt.Tx) error {
		for _, e := range entries {
			bucket, err := tx.CreateBucketIfNotExists(e.bucket)
			if err == nil {
				err = bucket.Put(e.key, e.value)
			}
			if err != nil {
				return err
			}
		}
		entries = nil
		return nil
	}
	var writeErr error // kept apart, as walk takes any error for damage
	err := walk(path, func(endpoint string, number uint64, data []byte) (err error) {
		var value map[string]any
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber() // A role's ID may not fit a float.
		if err := decoder.Decode(&value); err != nil {
			return err
		}
		if dropUsers(value); number == 0 {
			value["named"] = false
		}
		if data, err = json.Marshal(value); err != nil {
			return err
		}
		key := binary.BigEndian.AppendUint64(nil, number)
		if entries = append(entries, entry{[]byte(endpoint), key, append(checksum(key, data), data...)}); len(entries) >= entriesAtOnce {
			writeErr = db.Update(write)
		}
		return writeErr
	})
	switch {
	case writeErr != nil:
		return writeErr
	case err != nil:
		return err
	}
	return db.Update(write)
}

func dropUsers(value any) {
	switch v := value.(type) {
	case map[string]any:
		delete(v, "user")
		for _, inner := range v {
			dropUsers(inner)
		}
	case []any:
		for _, inner := range v {
			dropUsers(inner)
		}
	}
}
