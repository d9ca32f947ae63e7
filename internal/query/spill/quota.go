package spill

import (
	"log/slog"
	"os"
	"sync"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"

	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/machine"
)

// checkEvery is how many bytes are written between looks at a disk's free space.
const checkEvery = 4 << 20

// Quota bounds the temporary files of a process together. A nil one bounds nothing.
type Quota struct {
	limit int64
	// Log, unless nil, is told once if the files lie in memory. Set it before the first use.
	Log *slog.Logger

	mu        sync.Mutex
	used      int64
	unchecked int64 // bytes that may be taken before the next look at the disk
	warned    bool
}

// NewQuota returns a quota of so many bytes. With zero, the files may take as much as they
// leave free on their disk, which may also hold the catalog.
func NewQuota(limit int64) *Quota { return &Quota{limit: limit} }

// Take counts bytes that are about to be written to a file in dir.
func (q *Quota) Take(dir string, bytes int64) error {
	if q == nil {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.limit > 0 && q.used+bytes > q.limit {
		return errkind.Query.Errorf("temporary files have reached their limit of %s (raise --spill-limit or --memory)", humanize.IBytes(uint64(q.limit)))
	}
	if bytes > q.unchecked {
		if err := q.checkDisk(dir, bytes); err != nil {
			return err
		}
	}
	q.used += bytes
	q.unchecked -= bytes
	return nil
}

func (q *Quota) checkDisk(dir string, bytes int64) error {
	if !q.warned && q.Log != nil && q.used > 0 && machine.IsInMemory(dir) {
		q.warned = true
		q.Log.Warn("temporary files are taking memory beyond --memory, since their folder is a tmpfs; TMPDIR chooses another", "folder", dir)
	}
	room := bytes + checkEvery
	var disk unix.Statfs_t
	if q.limit == 0 && unix.Statfs(dir, &disk) == nil && disk.Blocks > 0 {
		free := int64(disk.Bavail) * int64(disk.Bsize) //nolint:unconvert // its type differs between systems
		room = min(room, (free-q.used)/2)
	}
	if bytes > room {
		return errkind.Query.Errorf("temporary files have reached %s, half of the space that was free for them (free some space there, or raise --spill-limit or --memory)",
			humanize.IBytes(uint64(q.used+bytes)))
	}
	q.unchecked = room
	return nil
}

// GiveBack uncounts the bytes of a file that has gone.
func (q *Quota) GiveBack(bytes int64) {
	if q == nil {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.used -= bytes
}

// Used returns the bytes in temporary files.
func (q *Quota) Used() int64 {
	if q == nil {
		return 0
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.used
}

// TempDir is os.TempDir, but prefers /var/tmp to a /tmp that lies in memory.
func TempDir() string {
	const onDisk = "/var/tmp"
	dir := os.TempDir()
	if os.Getenv("TMPDIR") == "" && machine.IsInMemory(dir) && unix.Access(onDisk, unix.W_OK) == nil {
		return onDisk
	}
	return dir
}
