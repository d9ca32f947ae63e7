package pgwire

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	// copyBuffer is what a COPY reads at a time.
	copyBuffer = 64 << 10
	// maxCopyMessage is PostgreSQL's limit. A message of data is never held whole.
	maxCopyMessage = 1 << 30
)

// copyIn passes the client's data through a pipe to the statement, which parses it.
func (c *conn) copyIn(s *sql.ClientCopy, f copyFormat) error {
	var names []string
	for _, column := range s.Columns {
		names = append(names, column.Name)
	}
	data, pipe := io.Pipe()
	zone := c.zoneName()
	e := c.start(func(ctx context.Context, e *execution) (session.Result, error) {
		defer data.CloseWithError(errCopyEnded)
		return c.session.Append(ctx, s, s.Table.Name, names, func(ctx context.Context, columns []types.Column) (engine.Records, error) {
			context.AfterFunc(ctx, func() { pipe.CloseWithError(context.Cause(ctx)) })
			e.columns = columns
			return newCopyReader(bufio.NewReaderSize(data, copyBuffer), f, columns, zone, e.memory).next, e.offer(ctx)
		})
	})
	defer e.stop()
	defer c.attend(e)()
	if !c.await(e) {
		return c.finish(e)
	}
	c.send(&pgproto3.CopyInResponse{OverallFormat: byte(f.values), ColumnFormatCodes: f.codes(len(e.columns))})
	e.resume()
	err := c.flush()
	if err == nil {
		err = c.receiveCopy(pipe)
	}
	pipe.CloseWithError(err)
	c.await(e)
	failed := c.finish(e)
	if !isFatal(err) {
		err = cmp.Or(failed, err)
	}
	if err == nil {
		c.complete(e.result.Tag)
	}
	return err
}

var errCopyEnded = errors.New("the COPY has ended")

// receiveCopy returns nil only if the client has sent all its data.
func (c *conn) receiveCopy(data io.Writer) error {
	for {
		c.expectWithin(stallLimit)
		tag, size, err := c.readHeader(maxCopyMessage)
		if err != nil {
			return err
		}
		if tag == 'd' {
			if err := c.forward(data, size); err != nil {
				return err
			}
			continue
		}
		if size > bufferSize {
			return fatal(protocolViolation, "a message of type %q and of %d bytes has come during a COPY", tag, size)
		}
		body, err := c.take(size)
		switch {
		case err != nil || tag == 'c':
			return err
		case tag == 'f':
			return failf(cancelled, "the client has given up the COPY: %.200s", bytes.TrimSuffix(body, []byte{0}))
		case tag != 'H' && tag != 'S':
			return fatal(protocolViolation, "a message of type %q has come during a COPY", tag)
		}
	}
}

// forward reads a whole message, even if it cannot be passed on.
func (c *conn) forward(data io.Writer, size int) (refused error) {
	for size > 0 {
		part, err := c.readBody(min(size, bufferSize))
		if err != nil {
			return err
		}
		size -= len(part)
		if refused == nil {
			_, refused = data.Write(part)
		}
	}
	return refused
}
