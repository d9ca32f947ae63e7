package pushdown

import (
	"context"

	"github.com/scand-db/scand/internal/query/fragment"
)

// Weigh returns the bytes of a fragment's blocks that statistics do not rule out. It
// reads only footers.
func Weigh(ctx context.Context, f *fragment.Fragment, extents []Extent) (bytes int64, _ error) {
	s, err := New(f, Options{})
	if err != nil {
		return 0, err
	}
	for _, open := range extents {
		file, footer, err := open(ctx)
		if err != nil {
			return 0, err
		}
		_ = file.Close() // it was only read
		e := &openExtent{footer: footer}
		for i := range footer.SetRows {
			if set := s.pruneSet(e, i, 0); set != nil && (len(set.pending) > 0 || !s.summarises(set)) {
				bytes += set.size()
			}
		}
	}
	return bytes, nil
}
