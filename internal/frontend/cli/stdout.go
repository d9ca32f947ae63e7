package cli

import (
	"bytes"
	"context"
	"io"
	"os"
)

// writerFunc is a function as an io.Writer.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

// stdout returns standard output as a writer that fails when ctx ends, even while a pipe
// is full. Unless it is a file, its first write ends the progress line: the terminal
// is then the result's, or its pager's.
func stdout(ctx context.Context, shown *progress) io.Writer {
	if info, err := os.Stdout.Stat(); err == nil && info.Mode().IsRegular() {
		return os.Stdout
	}
	terminal := isTerminal(os.Stdout)
	return writerFunc(func(data []byte) (int, error) {
		shown.stop()
		switch {
		case ctx.Err() != nil:
			return 0, context.Cause(ctx)
		case terminal: // Ctrl-C itself frees a terminal, where a write left behind would spoil the next prompt
			return os.Stdout.Write(data)
		}
		data = bytes.Clone(data)
		return unlessInterrupted(ctx, func() (int, error) { return os.Stdout.Write(data) })
	})
}
