package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/sys/command"
)

// format is the --format flag.
type format struct {
	chosen string
	opened bool // a result has been written
}

func addFormat(cmd *cobra.Command) *format {
	f := new(format)
	cmd.Flags().Var(f, "format", strings.Join(render.Formats, ", ")+" (default: table on a terminal, csv elsewhere)")
	return f
}

func (f *format) Set(name string) error {
	if !slices.Contains(render.Formats, name) {
		return fmt.Errorf("the formats are %s", strings.Join(render.Formats, ", "))
	}
	f.chosen = name
	return nil
}

func (f *format) String() string { return f.chosen }

func (*format) Type() string { return "FORMAT" }

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// name returns the format that was asked for, or else the usual one.
func (f *format) name() string {
	usual := "csv"
	if isTerminal(os.Stdout) {
		usual = "table"
	}
	return cmp.Or(f.chosen, usual)
}

func (f *format) open(w io.Writer, columns []types.Column) (render.Writer, error) {
	switch {
	case f.chosen != "parquet":
	case isTerminal(os.Stdout):
		return nil, errors.New("a terminal cannot show Parquet; send it to a file, with > FILE")
	case f.opened:
		return nil, errors.New("a Parquet file holds one result, and this is the second; run each query by itself")
	}
	f.opened = true
	return render.New(f.name(), w, columns)
}

// print writes a whole result.
func (f *format) print(ctx context.Context, columns []types.Column, rows [][]types.Value) error {
	batch := vector.NewBatch(types.OfColumns(columns))
	for _, row := range rows {
		batch.AppendValues(row...)
	}
	w, err := f.open(stdout(ctx, nil), columns)
	if err != nil {
		return err
	}
	if err := w.Write(batch); err != nil {
		return command.UnlessPipeClosed(err)
	}
	return command.UnlessPipeClosed(w.Close())
}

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
