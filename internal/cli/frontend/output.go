package frontend

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/scand-db/scand/internal/cli/command"
	"github.com/scand-db/scand/internal/render"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// format is the --format flag.
type format string

func addFormat(cmd *cobra.Command) *format {
	f := new(format)
	cmd.Flags().Var(f, "format", strings.Join(render.Formats, ", ")+" (default: table on a terminal, csv elsewhere)")
	return f
}

func (f *format) Set(name string) error {
	if !slices.Contains(render.Formats, name) {
		return fmt.Errorf("the formats are %s", strings.Join(render.Formats, ", "))
	}
	*f = format(name)
	return nil
}

func (f *format) String() string { return string(*f) }

func (*format) Type() string { return "FORMAT" }

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// name returns the format that was asked for, or else the usual one.
func (f *format) name() string {
	usual := "csv"
	if isTerminal(os.Stdout) {
		usual = "table"
	}
	return cmp.Or(string(*f), usual)
}

func (f *format) open(w io.Writer, columns []types.Column) (render.Writer, error) {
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
