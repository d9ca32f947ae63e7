package pgwire

import (
	"context"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	// pieceSize bounds the rows that are handed over at once, unless they are one row.
	pieceSize = 128 << 10
	// pieceCopies is how many times a piece's size it takes, with its encoding and the output.
	pieceCopies = 6
	// watchEvery is how often a query that gives no rows checks that its client is still there.
	watchEvery = time.Second
)

// execution is a statement that runs in a goroutine of its own. The statement goes on only
// while the connection waits for it, so no two use the session at once.
type execution struct {
	cancel context.CancelCauseFunc
	// The statement signals on offered, and then waits until it is resumed or has given enough.
	offered, resumed, enough, done chan struct{}
	isQuery                        bool
	memory                         *memory.Reservation

	// The statement sets these before it signals or is done.
	columns []types.Column
	piece   *vector.Batch
	result  session.Result
	err     error

	// These are the connection's.
	waiting     bool // the statement is
	taken, rows int  // of the piece
}

func (c *conn) start(run func(context.Context, *execution) (session.Result, error)) *execution {
	e := &execution{
		offered: make(chan struct{}), resumed: make(chan struct{}), enough: make(chan struct{}), done: make(chan struct{}),
		memory: c.server.sessions.Engine().Pool().Reserve("a result on its way"),
	}
	var ctx context.Context
	ctx, e.cancel = context.WithCancelCause(c.server.ctx)
	go func() {
		defer close(e.done)
		e.err = safely.Run(func() (err error) {
			e.result, err = run(ctx, e)
			return err
		})
	}()
	return e
}

func (c *conn) startStatement(statement sql.Statement) *execution {
	e := c.start(func(ctx context.Context, e *execution) (session.Result, error) {
		return c.session.Execute(ctx, statement, e.output)
	})
	switch statement.(type) {
	case *sql.Select, *sql.Explain:
		e.isQuery = true
	}
	return e
}

// output copies each piece, since the statement may be ended while the connection still reads that.
func (e *execution) output(ctx context.Context, columns []types.Column) (func(*vector.Batch) error, error) {
	e.columns = columns
	e.piece = vector.NewBatch(types.OfColumns(columns))
	return func(b *vector.Batch) error {
		return b.Pieces(pieceSize, func(piece *vector.Batch, size int) error {
			if err := context.Cause(ctx); err != nil {
				return err
			}
			if err := e.memory.Resize(max(e.memory.Size(), flushAt+pieceCopies*int64(size))); err != nil {
				return err
			}
			e.piece.Reset()
			e.piece.AppendRange(piece, 0, piece.Rows)
			return e.offer(ctx)
		})
	}, nil
}

func (e *execution) offer(ctx context.Context) error {
	offered := e.offered
	for {
		select {
		case offered <- struct{}{}:
			offered = nil
		case <-e.resumed:
			return nil
		case <-e.enough:
			return session.ErrEnough
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (e *execution) resume() {
	if e.waiting {
		select {
		case e.resumed <- struct{}{}:
		case <-e.done:
		}
	}
	e.waiting = false
}

// stop ends the statement, if it has not ended, and frees what it holds. It may be called again.
func (e *execution) stop() {
	if e.waiting {
		close(e.enough)
	} else {
		e.cancel(errGone)
	}
	<-e.done
	e.cancel(nil)
	e.memory.Release()
	e.waiting = false
	e.piece = nil
	e.taken = e.rows
}

// abort stops a statement whose rows could not be sent, so that it never looks whole.
func (e *execution) abort(cause error) {
	e.stop()
	e.err = cause
}

// await lets a statement run until it signals, and returns false if it has ended instead.
func (c *conn) await(e *execution) bool {
	e.resume()
	watch := time.NewTicker(watchEvery)
	defer watch.Stop()
	for {
		select {
		case <-e.offered:
			e.waiting = true
			return true
		case <-e.done:
			return false
		case <-watch.C:
			if e.isQuery && c.hasLeft() {
				e.cancel(errGone)
			}
		}
	}
}

// hasRows waits until the statement has rows that were not taken, or has ended.
func (c *conn) hasRows(e *execution) bool {
	if e.taken == e.rows && c.await(e) {
		e.taken, e.rows = 0, e.piece.Rows
	}
	return e.taken < e.rows
}

// attend lets a CancelRequest reach a statement, until the function that it returns is called.
func (c *conn) attend(e *execution) (leave func()) {
	c.current.Store(e)
	return func() { c.current.Store(nil) }
}

// pump passes up to limit rows to an encoder of the output, and counts them. If they are
// fewer, the statement has ended.
func (c *conn) pump(e *execution, limit int64, encode func(*vector.Batch) error) (rows int64, _ error) {
	for rows < limit && c.hasRows(e) {
		n := int(min(limit-rows, int64(e.rows-e.taken)))
		piece := e.piece
		if n < e.rows {
			piece = piece.Slice(e.taken, e.taken+n)
		}
		e.taken += n
		rows += int64(n)
		if err := encode(piece); err != nil {
			return rows, err
		}
		if err := c.flushIfFull(); err != nil {
			return rows, err
		}
	}
	if rows == limit {
		return rows, nil
	}
	return rows, c.finish(e)
}

// finish takes the outcome of a statement that has ended.
func (c *conn) finish(e *execution) error {
	e.stop()
	c.warn(e.result.Warnings)
	e.result.Warnings = nil
	return e.err
}

// runQuietly runs a statement that has no rows, and sends no tag.
func (c *conn) runQuietly(statement sql.Statement) error {
	e := c.startStatement(statement)
	defer c.attend(e)()
	c.await(e)
	return c.finish(e)
}
