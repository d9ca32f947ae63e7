package frontend

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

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

func (f *format) open(columns []types.Column) (render.Writer, error) {
	usual := "csv"
	if isTerminal(os.Stdout) {
		usual = "table"
	}
	return render.New(cmp.Or(string(*f), usual), os.Stdout, columns)
}

// print writes a whole result.
func (f *format) print(columns []types.Column, rows [][]types.Value) error {
	batch := vector.NewBatch(types.OfColumns(columns))
	for _, row := range rows {
		batch.AppendValues(row...)
	}
	w, err := f.open(columns)
	if err != nil {
		return err
	}
	if err := w.Write(batch); err != nil {
		return unlessPipeClosed(err)
	}
	return unlessPipeClosed(w.Close())
}

// unlessPipeClosed forgives a reader, such as head, that has seen enough.
func unlessPipeClosed(err error) error {
	if path, ok := errors.AsType[*os.PathError](err); ok && path.Path == os.Stdout.Name() && errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}
