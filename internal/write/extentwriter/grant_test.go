package extentwriter_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// writeNoise writes so many MiB that do not compress, and returns the size of each extent.
func writeNoise(ctx context.Context, pool *memory.Pool, fromQuery bool, mebibytes int) (sizes []int64, _ error) {
	columns := []types.Column{{Name: "s", Type: types.Of(types.Text), Codec: "plain"}}
	batch, random, text := vector.NewBatch(types.OfColumns(columns)), rand.NewChaCha8([32]byte{}), make([]byte, 16<<10)
	for range 64 * mebibytes {
		_, _ = random.Read(text)
		batch.AppendValues(types.TextValue(string(text)))
	}
	c := extentwriter.Config{Columns: columns, Threads: 4, FromQuery: fromQuery, Space: spill.Config{Pool: pool}}
	c.Store = func(b *layout.Builder, _ bool) error {
		sizes = append(sizes, b.Size())
		return nil
	}
	w := extentwriter.Start(ctx, c)
	err := w.Finish(w.AddBatch(batch))
	return sizes, err
}

func TestExtentsFollowTheGrant(t *testing.T) {
	for _, c := range []struct {
		limit   int64
		extents int
	}{{1, 6}, {32 << 20, 2}, {1 << 30, 1}} {
		pool := memory.NewPool(c.limit)
		sizes, err := writeNoise(t.Context(), pool, false, 12)
		fixture.Must(t, err)
		if now, peak := pool.Used(); len(sizes) < c.extents-1 || len(sizes) > c.extents || now != 0 || peak > max(c.limit, 8<<20) {
			t.Errorf("in a pool of %d: extents of %v, %d bytes at the peak and %d at the end", c.limit, sizes, peak, now)
		}
	}
}

func TestOnlyAWriterThatHoldsNothingWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := memory.NewPool(64 << 20)
		scan := pool.Reserve("a scan")
		fixture.Must(t, scan.Resize(pool.Limit()))
		if _, err := writeNoise(t.Context(), pool, true, 1); err != nil {
			t.Errorf("the writer of the scan's rows: %v", err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if _, err := writeNoise(ctx, pool, false, 1); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a load into a full pool: %v", err)
		}
		time.AfterFunc(time.Minute, scan.Release)
		if sizes, err := writeNoise(t.Context(), pool, false, 1); err != nil || len(sizes) != 1 {
			t.Errorf("a load that has waited stored %v: %v", sizes, err)
		}
	})
}
