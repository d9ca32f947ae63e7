package natshost

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/shirou/gopsutil/v3/disk"
)

const (
	reserveFile = "reserve"
	// reserveStep is given up at a time, since whatever filled the disk may take that too.
	// It holds a thousand commits of a small table.
	reserveStep = 1 << 20
	reserveSize = 4 * reserveStep
	// minRoom is the free space below which a disk counts as full.
	minRoom = reserveStep / 4
	// healthyRoom is the free space below which a node stores no extent.
	healthyRoom = 16 << 20
	// refillRoom must be free before the reserve is taken back.
	refillRoom = reserveSize + healthyRoom
)

// reserve is a file in a hosted server's folder that only holds space. Giving it up lets
// the server commit on a full disk, such as to drop a table. As it holds no data, it is
// never synced and bypasses diskop, like the server's own files.
type reserve struct{ dir string }

func (r reserve) path() string { return filepath.Join(r.dir, reserveFile) }

// measure returns the size of the reserve, and the free space beside it.
func (r reserve) measure() (size, free int64, _ error) {
	usage, err := disk.Usage(r.dir)
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", r.dir, err)
	}
	info, err := os.Stat(r.path())
	if errors.Is(err, fs.ErrNotExist) {
		return 0, int64(usage.Free), nil
	} else if err != nil {
		return 0, 0, err
	}
	return info.Size(), int64(usage.Free), nil
}

// adjust gives up a step on a full disk, if more than floor is left, and takes the whole
// reserve back on a disk with room.
func (r reserve) adjust(floor int64) error {
	switch size, free, err := r.measure(); {
	case err != nil:
		return err
	case free < minRoom && size > floor:
		return r.release()
	case free >= refillRoom && size < reserveSize:
		return r.refill(size)
	default:
		return nil
	}
}

// release gives up one step.
func (r reserve) release() error {
	size, _, err := r.measure()
	if err != nil || size == 0 {
		return err
	}
	return os.Truncate(r.path(), max(0, size-reserveStep))
}

// refill writes a step more than it keeps, to prove that there is room under a quota too.
// The bytes are random, so that no file system compresses them.
func (r reserve) refill(size int64) error {
	f, err := os.OpenFile(r.path(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640)
	if err != nil {
		return err
	}
	if _, err = io.CopyN(f, rand.Reader, reserveSize+reserveStep-size); err == nil {
		size = reserveSize
	}
	return errors.Join(err, f.Truncate(size), f.Close())
}

// check fails while the disk is nearly full, or the reserve is not whole.
func (r reserve) check() error {
	size, free, err := r.measure()
	if err == nil && (size < reserveSize || free < healthyRoom) {
		return fmt.Errorf("the disk of %s is full or takes no writes: %d KiB are free, and %d MiB must be; drop a table or remove other files", r.dir, free>>10, refillRoom>>20)
	}
	return err
}
