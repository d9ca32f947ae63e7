package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/ncw/directio"
	"github.com/shirou/gopsutil/v3/disk"

	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/ioengine"
)

// A disk's folder holds:
//
//	node                           the name of its node; locked while that runs
//	tables/FOLDER/EXTENT.extent
//	commits/DIGEST/{0,1,ID.page}   the last commit records of a table name, and their pages
//	commits/hosted                 says that they come from the catalog on this disk
//	keys/DIGEST.key                a key that seals the verifiers of passwords
//	trash/TIME/FOLDER.ERASED/EXTENT.extent
//	catalog/                       JetStream's files, on the first disk of a node that hosts NATS
const (
	nodeFile     = "node"
	tablesDir    = "tables"
	extentSuffix = ".extent"
	catalogDir   = "catalog"
	commitsDir   = "commits"
	hostedFile   = "hosted"
	trashDir     = "trash"

	// lockTimeout lets a command start while the one before it is finishing.
	lockTimeout = 5 * time.Second
)

// drive is one of the store's disks.
type drive struct {
	dir     string
	lock    *os.File
	io      *ioengine.Disk
	service service
	usage   UsageFunc
}

// UsageFunc measures the file system of a folder.
type UsageFunc func(dir string) (*disk.UsageStat, error)

func openDrive(dir string, c Config) (*drive, error) {
	queue, err := ioengine.OpenDisk(dir, c.Disk)
	if err != nil {
		return nil, err
	}
	d := &drive{dir: dir, io: queue, service: newService(), usage: c.Usage}
	if d.usage == nil {
		d.usage = disk.Usage
	}
	path := filepath.Join(dir, nodeFile)
	if d.lock, err = diskop.Create(path, func() (*os.File, error) { return os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o640) }); err != nil {
		queue.Close()
		return nil, err
	}
	if err := d.acquire(); err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *drive) acquire() error {
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		err := syscall.Flock(int(d.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return err
		}
		if time.Since(start) > lockTimeout {
			return fmt.Errorf("%s is in use by another process; to share it, serve it with scand --listen and pass --server to the frontend", d.dir)
		}
	}
}

// owner returns the name of the node that the disk belongs to, if any.
func (d *drive) owner() (string, error) {
	text, err := io.ReadAll(io.NewSectionReader(d.lock, 0, 1<<10))
	return strings.TrimSpace(string(text)), err
}

// checkOwner refuses a disk of another node, and reports whether it has none yet.
func (d *drive) checkOwner(node string) (fresh bool, _ error) {
	owner, err := d.owner()
	if err == nil && owner != "" && owner != node {
		err = fmt.Errorf("%s belongs to node %q, not to %q; pass --name %s", d.dir, owner, node, owner)
	}
	return owner == "", err
}

// claim syncs a name that is there already too, since the start that wrote it may have died.
func (d *drive) claim(node string) error {
	fresh, err := d.checkOwner(node)
	if err == nil && fresh {
		err = diskop.Write(d.lock, []byte(node+"\n"), 0)
	}
	if err != nil {
		return err
	}
	return errors.Join(diskop.Sync(d.lock), diskop.SyncDir(d.dir))
}

func (d *drive) has(name string) bool {
	_, err := os.Stat(filepath.Join(d.dir, name))
	return err == nil
}

// Space is the room on a disk, in bytes.
type Space struct{ Total, Free int64 }

func (d *drive) space() (Space, error) {
	if d.isOut() {
		return Space{}, nil
	}
	usage, err := d.usage(d.dir)
	if err != nil {
		return Space{}, fmt.Errorf("%s: %w", d.dir, err)
	}
	return Space{Total: int64(usage.Total), Free: int64(usage.Free)}, nil
}

func (d *drive) isShortOfSpace(room int64) (bool, error) {
	usage, err := d.usage(d.dir)
	if err != nil {
		return false, fmt.Errorf("%s: %w", d.dir, err)
	}
	return int64(usage.Free) < max(reserve+room, int64(usage.Total/shortOfSpace)) || usage.InodesFree < usage.InodesTotal/shortOfSpace, nil
}

func (d *drive) close() {
	d.io.Close()
	_ = d.lock.Close() // nothing is unwritten
}

// ExtentPath returns where an extent lies in a disk's folder.
func ExtentPath(folder, id string) string { return filepath.Join(tablesDir, folder, id+extentSuffix) }

// Probe reads a block from each disk that is in. It goes past the disks' queues, so that a disk
// that is merely busy or capped answers, and it blocks for as long as a device does.
func (s *Store) Probe() (err error) {
	for _, d := range s.inService() {
		if failure := d.probe(); failure != nil {
			err = errors.Join(err, fmt.Errorf("disk %s: %w", d.dir, failure))
		}
	}
	return err
}

func (d *drive) probe() error {
	path := filepath.Join(d.dir, nodeFile)
	f, err := directio.OpenFile(path, os.O_RDONLY, 0)
	if errors.Is(err, syscall.EINVAL) {
		f, err = os.Open(path)
	}
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err = f.Read(directio.AlignedBlock(directio.BlockSize)); errors.Is(err, io.EOF) {
		return fmt.Errorf("%s is empty", path)
	}
	return err
}
