package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"syscall"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// The bucket "format" has the version, which covers the values' meaning too.
// Each other bucket is named after an endpoint. It has the state under key 0
// and the records under their numbers, each behind a CRC-32 of key and value,
// as bbolt checks only its first two pages.
const (
	formatVersion = 1
	formatBucket  = "format"
	versionKey    = "version"
	stateKey      = 0
)

var (
	errDamaged = errors.New("the store is damaged")
	errNewer   = errors.New("the store is of a newer version")
)

func writeVersion(tx *bolt.Tx) error {
	bucket, err := tx.CreateBucket([]byte(formatBucket))
	if err != nil {
		return err
	}
	return bucket.Put([]byte(versionKey), []byte(strconv.Itoa(formatVersion)))
}

func checksum(key, value []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.Update(crc32.ChecksumIEEE(key), crc32.IEEETable, value))
}

func write(tx *bolt.Tx, name string, c Contents, first uint64) error {
	bucket, err := tx.CreateBucketIfNotExists([]byte(name))
	if err != nil {
		return err
	}
	keyOf := func(number uint64) []byte { return binary.BigEndian.AppendUint64(nil, number) }
	put := func(number uint64, value []byte) error {
		return bucket.Put(keyOf(number), append(checksum(keyOf(number), value), value...))
	}
	oldest, _ := bucket.Cursor().Seek(keyOf(stateKey + 1))
	if oldest != nil {
		for number := binary.BigEndian.Uint64(oldest); number < first; number++ {
			if err := bucket.Delete(keyOf(number)); err != nil {
				return err
			}
		}
	}
	// bbolt is slow to insert out of order.
	for _, number := range slices.Sorted(maps.Keys(c.Records)) {
		if err := put(number, c.Records[number]); err != nil {
			return err
		}
	}
	return put(stateKey, c.State)
}

func read(tx *bolt.Tx, name string) (Contents, error) {
	c := Contents{Records: map[uint64][]byte{}}
	bucket := tx.Bucket([]byte(name))
	if bucket == nil {
		return c, nil
	}
	err := bucket.ForEach(func(key, value []byte) error {
		if len(key) != 8 || len(value) < 4 || !bytes.Equal(value[:4], checksum(key, value[4:])) {
			return errors.New("a checksum does not match")
		}
		c.Records[binary.BigEndian.Uint64(key)] = bytes.Clone(value[4:])
		return nil
	})
	c.State = c.Records[stateKey]
	delete(c.Records, stateKey)
	if err == nil && c.State == nil {
		err = errors.New("the remembered roles are missing")
	}
	return c, err
}

// inspect reads a whole file without changing it.
func inspect(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		return fmt.Errorf("%w (the file is empty)", errDamaged)
	}
	err = guarded(func() error {
		db, err := bolt.Open(path, 0o600, &bolt.Options{ReadOnly: true, Timeout: lockPatience})
		if err != nil {
			return err
		}
		defer db.Close()
		return db.View(func(tx *bolt.Tx) error { return verify(tx, info.Size()) })
	})
	// What the system refuses says nothing about the file.
	_, notOpened := errors.AsType[*fs.PathError](err)
	_, refused := errors.AsType[syscall.Errno](err)
	if err == nil || notOpened || refused || errors.Is(err, errNewer) || errors.Is(err, bolterrors.ErrTimeout) {
		return err
	}
	return fmt.Errorf("%w (%w)", errDamaged, err)
}

func verify(tx *bolt.Tx, fileSize int64) error {
	if tx.Size() > fileSize {
		return errors.New("the file is cut short")
	}
	version := 0
	if format := tx.Bucket([]byte(formatBucket)); format != nil {
		version, _ = strconv.Atoi(string(format.Get([]byte(versionKey)))) // Anything else is no version.
	}
	switch {
	case version > formatVersion:
		return fmt.Errorf("%w (%d; this program reads %d)", errNewer, version, formatVersion)
	case version < 1:
		return errors.New("it has no format version")
	}
	err := tx.ForEach(func(name []byte, _ *bolt.Bucket) (err error) {
		if string(name) != formatBucket {
			_, err = read(tx, string(name))
		}
		return err
	})
	if err != nil {
		return err
	}
	// Check runs where guarded does not reach, so it comes after the reads.
	for range tx.Check() {
		err = errors.New("its pages do not add up")
	}
	return err
}

// guarded turns into an error what bbolt does with a bad page: it panics, or
// reads outside the mapped file.
func guarded(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = errors.New("a page cannot be read")
		}
	}()
	return f()
}
