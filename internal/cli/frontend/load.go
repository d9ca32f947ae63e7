package frontend

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/cli/command"
	"github.com/scand-db/scand/internal/engine"
	"github.com/scand-db/scand/internal/ingest"
	"github.com/scand-db/scand/internal/render"
	"github.com/scand-db/scand/internal/sql"
)

func (a *app) load() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "load TABLE FILE...",
		Short:   "Add the rows of CSV files to a table, which is created if it is missing",
		Example: "  frontend load sales january.csv february.csv.gz\n  zcat log.tsv.gz | frontend load log - --null NA",
		Args:    cobra.MinimumNArgs(2),
	}
	o := ingest.Options{Names: map[string]string{}}
	cmd.Flags().Var((*delimiter)(&o.Delimiter), "delimiter", "the character between fields, or tab (default: detected)")
	cmd.Flags().BoolVar(&o.Header, "header", false, "the first line names the columns, even if it looks like data")
	cmd.Flags().BoolVar(&o.NoHeader, "no-header", false, "the first line is data")
	cmd.Flags().StringArrayVar(&o.Null, "null", nil, "read an unquoted `TEXT` as NULL, like an empty field")
	cmd.MarkFlagsMutuallyExclusive("header", "no-header")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		err := spooled(ctx, args[1:], o.Names, func(paths []string) error {
			return a.using(ctx, func(e *engine.Engine) error { return load(ctx, e, args[0], paths, o) })
		})
		if err != nil && !errors.Is(err, catalog.ErrUncertain) {
			return fmt.Errorf("%w; nothing was loaded", err)
		}
		return err
	})
	return cmd
}

func load(ctx context.Context, e *engine.Engine, table string, paths []string, o ingest.Options) error {
	start := time.Now()
	shown := startProgress("Loading")
	o.Progress = shown.showLoad
	loaded, err := e.Load(ctx, table, paths, o)
	if shown.stop(); err != nil {
		return err
	}
	table = render.Escape(sql.QuoteName(table))
	if loaded.Inferred != nil {
		fmt.Printf("Created %s with the columns:\n", table)
	}
	for _, c := range loaded.Inferred {
		fmt.Printf("  %s %s\n", render.Escape(sql.QuoteName(c.Name)), c.Type)
	}
	fmt.Printf("Loaded %s into %s in %s; %s stored\n", count(loaded.Rows, "row"), table, duration(time.Since(start)), size(loaded.Bytes))
	return nil
}

// spooled calls work with paths that can all be read twice, as inference needs. It
// copies standard input and pipes to files, whose names for errors it adds to names.
func spooled(ctx context.Context, args []string, names map[string]string, work func(paths []string) error) error {
	paths := make([]string, len(args))
	for i, arg := range args {
		source, name := os.Stdin, "standard input"
		if arg != "-" {
			if info, err := os.Stat(arg); err != nil || info.Mode().IsRegular() || info.IsDir() {
				paths[i] = arg
				continue
			}
			file, err := openInput(ctx, arg)
			if err != nil {
				return err
			}
			defer file.Close()
			source, name = file, arg
		}
		path, remove, err := spool(ctx, source, name)
		if err != nil {
			return err
		}
		defer remove()
		paths[i], names[path] = path, name
	}
	return work(paths)
}

// delimiter is the --delimiter flag.
type delimiter byte

func (d *delimiter) Set(text string) error {
	if text == "tab" || text == `\t` {
		text = "\t"
	}
	if len(text) != 1 || text == `"` || text == "\n" || text == "\r" {
		return errors.New("give one ASCII character other than a quote or a line break, or tab")
	}
	*d = delimiter(text[0])
	return nil
}

func (d *delimiter) String() string { return strings.Trim(string(*d), "\x00") }

func (*delimiter) Type() string { return "CHAR" }
