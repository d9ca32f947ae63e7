package store

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

func errMissing(id string) error { return fmt.Errorf("extent %.60q is on none of the disks", id) }

// Read gives use some bytes of an extent, as they are on the disk but for its label.
func (s *Store) Read(ctx context.Context, folder, id string, span ioengine.Range, use func([]byte) error) error {
	pin, _ := s.Pin(folder, []string{id})
	if pin == nil {
		return errMissing(id)
	}
	defer pin.Release()
	file, _, err := pin.Extents[0](ctx) // which checks the label
	if err != nil {
		return err
	}
	defer file.Close()
	read, err := file.Fetch(ctx, span)
	if err != nil {
		return err
	}
	defer read.Release()
	data := read.Bytes(0)
	if span.Offset < int64(extentlabel.Size) {
		copy(data, extentlabel.None[span.Offset:])
	}
	return use(data)
}

// Check reads and checks an extent: layout.Verify all of it, layout.ReadFooter its footer.
type Check func(context.Context, *ioengine.File) (*layout.Footer, error)

// Inspect checks the i-th extent of a pin, past the cache of footers.
func (p *Pin) Inspect(ctx context.Context, i int, check Check) (rows, bytes int64, _ error) {
	d := p.store.drives[p.drives[i]]
	var found struct{ rows, bytes int64 }
	err := Abandon(d.service, func() (err error) {
		found.rows, found.bytes, err = d.inspect(ctx, ExtentPath(p.folder, p.ids[i]), check)
		return err
	})
	if err != nil {
		return 0, 0, err
	}
	return found.rows, found.bytes, nil
}

func (d *drive) inspect(ctx context.Context, path string, check Check) (rows, bytes int64, _ error) {
	file, err := d.io.Open(path)
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	footer, err := checkWithLabel(ctx, file, check)
	if err != nil {
		return 0, 0, err
	}
	for _, n := range footer.SetRows {
		rows += int64(n)
	}
	return rows, file.Size(), nil
}

// checkWithLabel reads a file's label at the same time as it checks the file.
func checkWithLabel(ctx context.Context, file *ioengine.File, check Check) (*layout.Footer, error) {
	if file.Size() < int64(extentlabel.Size) {
		return check(ctx, file)
	}
	done := make(chan *ioengine.Read, 1)
	file.Start(ctx, []ioengine.Range{{Length: int64(extentlabel.Size)}}, func(r *ioengine.Read) { done <- r })
	footer, err := check(ctx, file)
	head := <-done
	defer head.Release()
	if err != nil {
		return nil, err
	}
	if head.Err() != nil {
		return nil, head.Err()
	}
	if !extentlabel.Matches(head.Bytes(0), strings.TrimSuffix(filepath.Base(file.Name()), extentSuffix)) {
		return nil, fmt.Errorf("%s: %w: the file is another extent's, or its first bytes have changed", file.Name(), layout.ErrDamaged)
	}
	return footer, nil
}
