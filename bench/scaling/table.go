package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// loadRandom adds rows to table t, the same on every call. Column c0 has 10 bits, and
// the others have 32, which do not compress.
func loadRandom(ctx context.Context, r *rig.Rig, columns, rows int) error {
	const batchRows = 1 << 14
	t, err := tableOf(ctx, r, columns)
	if err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 1))
	_, err = r.Append(ctx, t, func(w *extentwriter.Writer) error {
		for ; rows > 0; rows -= batchRows {
			batch := vector.NewBatch(types.OfColumns(t.Columns))
			batch.Rows = min(rows, batchRows)
			for range batch.Rows {
				batch.Columns[0].AppendInt(random.Int64N(1 << 10))
				for _, v := range batch.Columns[1:] {
					v.AppendInt(random.Int64N(1 << 32))
				}
			}
			if err := w.AddBatch(batch); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// tableOf returns t as it is, so that new extents go where it has the fewest, or is to be.
func tableOf(ctx context.Context, r *rig.Rig, columns int) (*catalog.Table, error) {
	t, err := r.Table(ctx, "t")
	if !errors.Is(err, catalog.ErrNoTable) {
		return t, err
	}
	t = &catalog.Table{Name: "t"}
	for i := range columns {
		t.Columns = append(t.Columns, types.Named(fmt.Sprint("c", i), types.BigInt))
	}
	return t, nil
}

type query struct{ name, text string }

var (
	sums   = query{"sums", "SELECT sum(c1), sum(c2) FROM t"}
	groups = query{"filtered groups", "SELECT c0, count(*), max(c2) FROM t WHERE c1 < 2000000000 GROUP BY c0"}
	text   = query{"text", "SELECT count(*) FROM t WHERE c1::VARCHAR LIKE '%12_4%'"}
)
