package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/loadflags"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

func (a *app) load() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "load TABLE FILE...",
		Short:   "Add the rows of CSV, JSON or Parquet files to a table, which is created if it is missing",
		Example: "  frontend load sales january.csv february.csv.gz\n  zcat log.tsv.gz | frontend load log - --null NA",
		Args:    cobra.MinimumNArgs(2),
	}
	o := ingest.Options{Names: map[string]string{}}
	addLoadFlags(cmd, &o)
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		err := a.spooled(ctx, args[1:], o.Names, func(paths []string) error {
			return a.using(ctx, func(e *engine.Engine) error { return load(ctx, e, args[0], paths, o) })
		})
		if _, ok := errors.AsType[*ingest.RowError](err); ok {
			return fmt.Errorf("%w; nothing was loaded\n(--rejects FILE sets such rows aside)", err)
		}
		if err != nil && !errors.Is(err, catalog.ErrUncertain) {
			return fmt.Errorf("%w; nothing was loaded", err)
		}
		return err
	})
	return cmd
}

func addLoadFlags(cmd *cobra.Command, o *ingest.Options) {
	loadflags.Add(cmd.Flags(), o)
	cmd.Flags().StringVar(&o.Rejects, "rejects", "", "write bad rows to `FILE`, and load the others")
	cmd.MarkFlagsMutuallyExclusive("header", "no-header")
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if words := f.Annotations[loadflags.Choices]; words != nil {
			_ = cmd.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
		}
	})
}

func load(ctx context.Context, e *engine.Engine, table string, paths []string, o ingest.Options) error {
	start := time.Now()
	shown := startProgress("Loading")
	o.Progress = shown.showLoad
	loaded, err := e.Load(ctx, table, paths, o)
	shown.stop()
	if err != nil {
		return err
	}
	table = showName(table)
	if loaded.Inferred != nil {
		fmt.Printf("Created %s with the columns:\n", table)
	}
	for _, c := range loaded.Inferred {
		fmt.Printf("  %s %s\n", showName(c.Name), escape.Escape(c.Type.String()))
	}
	for _, note := range loaded.Notes {
		fmt.Println(escape.Escape(note))
	}
	if loaded.Rejected > 0 {
		fmt.Printf("Set aside %s in %s\n", count(loaded.Rejected, "bad row"), escape.Escape(o.Rejects))
	}
	fmt.Printf("Loaded %s into %s in %s; %s stored\n", count(loaded.Rows, "row"), table, duration(time.Since(start)), size(loaded.Bytes))
	return nil
}

// spooled calls work with paths that can all be read twice, as inference needs. It
// copies standard input and pipes to files, whose names for errors it adds to names.
func (a *app) spooled(ctx context.Context, args []string, names map[string]string, work func(paths []string) error) error {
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
		path, remove, err := spool(ctx, source, name, spill.Config{Quota: a.spillQuota()})
		if err != nil {
			return err
		}
		defer remove()
		paths[i], names[path] = path, name
	}
	return work(paths)
}
