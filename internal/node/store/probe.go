package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/ncw/directio"
)

// Probe reads a block from each disk. It goes past the disks' queues, so that a disk
// that is merely busy or capped answers, and it blocks for as long as a device does.
func (s *Store) Probe() (err error) {
	for _, d := range s.drives {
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
