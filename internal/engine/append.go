package engine

import (
	"bufio"
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/seal"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/transport"
)

const (
	// maxLoadThreads bounds a load's memory, which is some 50 MB a thread.
	maxLoadThreads = 16
	// pieceSize fits a piece in one frame.
	pieceSize = 255 << 10
)

// Added is what a load has committed.
type Added struct{ Rows, Bytes, Extents int64 }

// Append adds the rows that produce gives the writer to a table, all or none. If t
// did not come from the catalog, it is created with them.
func (e *Engine) Append(ctx context.Context, t *catalog.Table, produce func(*seal.Writer) error) (Added, error) {
	return e.AppendOnce(ctx, t, &catalog.Receipt{}, produce)
}

// AppendOnce is Append with a receipt, which produce may still fill in. If that shows
// the rows to be a repeat, it fails with catalog.ErrRepeated.
func (e *Engine) AppendOnce(ctx context.Context, t *catalog.Table, receipt *catalog.Receipt, produce func(*seal.Writer) error) (added Added, err error) {
	if t.Kind != types.Table {
		return added, fmt.Errorf("%q is a %s, which takes no rows", t.Name, t.Kind)
	}
	err = e.writing(ctx, func() error {
		added, err = e.append(ctx, t, false, receipt, produce)
		return err
	})
	return added, err
}

func (e *Engine) append(ctx context.Context, t *catalog.Table, mustCreate bool, receipt *catalog.Receipt, produce func(*seal.Writer) error) (added Added, _ error) {
	targets, err := e.newPlacement(ctx, t)
	if err != nil {
		return added, err
	}
	change, err := e.catalog.Begin(ctx, t)
	if err != nil {
		return added, err
	}
	edit := catalog.Edit{MustCreate: mustCreate}
	w := seal.Start(ctx, seal.Config{
		Columns: t.Columns, Threads: min(e.Threads, maxLoadThreads), MayStage: true, SetRows: e.SetRows, Spread: targets.disks(),
		Store: func(b *layout.Builder, staged bool) error {
			extent, err := e.put(ctx, targets.choose(b, staged), change, b)
			if err == nil {
				extent.Staged = staged
				edit.Add = append(edit.Add, *extent)
				added = Added{Rows: added.Rows + extent.Rows, Bytes: added.Bytes + extent.Bytes, Extents: added.Extents + 1}
			}
			return err
		},
	})
	if err = w.Finish(produce(w)); err == nil {
		edit.Receipt = *receipt
		err = change.Commit(ctx, edit)
	}
	if change.End(); err != nil {
		e.sweep(ctx, change.Folder, targets.used())
		return Added{}, err
	}
	return added, nil
}

// put is not cut short by cancellation: an extent is small, and once the node has
// answered, a sweep is sure to find it.
func (e *Engine) put(ctx context.Context, node string, change *catalog.Change, b *layout.Builder) (*catalog.Extent, error) {
	s, err := transport.Open(context.WithoutCancel(ctx), e.conn, node, wire.OpPut)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err := transport.Send(s, &wire.Put{Folder: change.Folder, Change: change.ID, Size: b.Size()}); err != nil {
		return nil, err
	}
	buffered := bufio.NewWriterSize(pieceWriter{s}, int(min(pieceSize, 2*b.Size()+4096)))
	if _, err := b.WriteTo(buffered); err != nil {
		return nil, err
	}
	if err := buffered.Flush(); err != nil {
		return nil, err
	}
	if err := transport.Send(s, &wire.Piece{Last: true}); err != nil {
		return nil, err
	}
	return wire.Expect[catalog.Extent](s)
}

type pieceWriter struct{ stream *transport.Stream }

func (w pieceWriter) Write(data []byte) (written int, _ error) {
	for piece := range slices.Chunk(data, pieceSize) {
		if err := transport.Send(w.stream, &wire.Piece{Data: piece}); err != nil {
			return written, err
		}
		written += len(piece)
	}
	return written, nil
}
