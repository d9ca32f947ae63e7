package store

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

func errMissing(id string) error { return fmt.Errorf("extent %.60q is on none of the disks", id) }

// Read gives use some bytes of an extent, as they are on the disk.
func (s *Store) Read(ctx context.Context, folder, id string, span ioengine.Range, use func([]byte) error) error {
	pin, _ := s.Pin(folder, []string{id})
	if pin == nil {
		return errMissing(id)
	}
	defer pin.Release()
	file, err := s.drives[pin.drives[0]].io.Open(ExtentPath(folder, id))
	if err != nil {
		return err
	}
	defer file.Close()
	read, err := file.Fetch(ctx, span)
	if err != nil {
		return err
	}
	defer read.Release()
	return use(read.Bytes(0))
}

// Check reads and checks an extent: layout.Verify all of it, layout.ReadFooter its footer.
type Check func(context.Context, *ioengine.File) (*layout.Footer, error)

// Inspect checks the i-th extent of a pin, past the cache of footers.
func (p *Pin) Inspect(ctx context.Context, i int, check Check) (rows, bytes int64, _ error) {
	return p.store.drives[p.drives[i]].inspect(ctx, ExtentPath(p.folder, p.ids[i]), check)
}

func (d *drive) inspect(ctx context.Context, path string, check Check) (rows, bytes int64, _ error) {
	file, err := d.io.Open(path)
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	footer, err := check(ctx, file)
	if err != nil {
		return 0, 0, err
	}
	for _, n := range footer.SetRows {
		rows += int64(n)
	}
	return rows, file.Size(), nil
}
