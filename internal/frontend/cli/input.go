package cli

import (
	"context"
	"io"
	"os"
	"sync/atomic"

	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/escape"
)

// interruptible returns a reader of r that fails when ctx ends, even while r blocks.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(context.Cause(ctx)) })
	go func() {
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

// spool is ingest.Spool, with progress unless a person is typing the rows.
func spool(ctx context.Context, source *os.File, name string, space spill.Config) (path string, remove func(), _ error) {
	r := interruptible(ctx, source)
	if isTerminal(source) {
		return ingest.Spool(r, space)
	}
	var read atomic.Int64
	shown := startProgress("")
	defer shown.stop()
	shown.set(func() string { return "Reading " + escape.Escape(name) + ": " + size(read.Load()) })
	return ingest.Spool(io.TeeReader(r, writerFunc(func(data []byte) (int, error) {
		read.Add(int64(len(data)))
		return len(data), nil
	})), space)
}

// openInput is os.Open, but fails when ctx ends, even while a FIFO waits for a writer.
func openInput(ctx context.Context, path string) (*os.File, error) {
	return unlessInterrupted(ctx, func() (*os.File, error) { return os.Open(path) })
}

// unlessInterrupted waits for a call that nothing can interrupt, or leaves it behind when ctx ends.
func unlessInterrupted[T any](ctx context.Context, call func() (T, error)) (none T, _ error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}
