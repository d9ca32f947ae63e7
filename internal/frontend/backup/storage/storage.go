// Package storage keeps named files in a folder or in an S3 bucket. It does not know what they hold.
package storage

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"regexp"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/query/spill"
)

// Private begins the names of secrets. In a folder only their owner can read them. In a bucket, its policy decides.
const Private = "keys/"

// Store is safe for concurrent use between Lock and Close. Names have slashes.
type Store interface {
	// Path returns the name of a file for messages, or that of the store if name is empty.
	Path(name string) string
	// List yields the files whose names begin with prefix, in any order.
	List(ctx context.Context, prefix string) iter.Seq2[Entry, error]
	// Open fails with fs.ErrNotExist if there is no such file.
	Open(ctx context.Context, name string) (*File, error)
	// Put makes a file appear whole and durable, in place of any of its name, or changes nothing.
	// It first shows the bytes to check, unless that is nil.
	Put(ctx context.Context, name string, content io.WriterTo, check func(*File) error) error
	// Remove is durable when it returns. A file that is not there is no error.
	Remove(ctx context.Context, names []string) error
	// Lock keeps others from locking until Close, or until the process ends.
	Lock(ctx context.Context) error
	Close()
}

// Entry describes a file.
type Entry struct {
	Name     string
	Size     int64
	Modified time.Time
}

// File is the bytes of a file, on a local disk.
type File struct {
	*io.SectionReader
	Path  string // for messages
	close func()
}

// Close lets the bytes go.
func (f *File) Close() { f.close() }

// Reader returns a reader of all the bytes, whatever others have read.
func (f *File) Reader() *io.SectionReader { return io.NewSectionReader(f, 0, f.Size()) }

// Options say how to reach a store.
type Options struct {
	S3 S3Options
	// TempDir takes the files on their way to or from a bucket, within Quota.
	TempDir string
	Quota   *spill.Quota
	Log     *slog.Logger
}

const s3Scheme = "s3://"

var anyScheme = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+]*://`)

// IsBucket reports whether a location is in S3.
func IsBucket(location string) bool { return strings.HasPrefix(location, s3Scheme) }

// Open takes a folder or s3://BUCKET/PREFIX. It touches neither yet.
func Open(location string, o Options) (Store, error) {
	o.Log = cmp.Or(o.Log, slog.Default())
	o.TempDir = cmp.Or(o.TempDir, spill.TempDir())
	switch {
	case IsBucket(location):
		return openBucket(location, o)
	case location == "" || anyScheme.MatchString(location):
		return nil, fmt.Errorf("a backup is in a folder or at s3://BUCKET/PREFIX, and cannot be at %q", location)
	default:
		return &folder{dir: location, log: o.Log}, nil
	}
}

func errInUse(s Store) error {
	return fmt.Errorf("%s is in use by another backup; wait for that to end", s.Path(""))
}
