package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
)

var tablesColumns = []types.Column{
	types.Named("table", types.Text), types.Named("columns", types.BigInt), types.Named("rows", types.BigInt),
	types.Named("extents", types.BigInt), types.Named("bytes", types.BigInt), types.Named("staged", types.BigInt), types.Named("kind", types.Text),
}

func (a *app) tables() *cobra.Command {
	cmd := &cobra.Command{Use: "tables", Short: "List the tables, views and categories, with their rows and bytes", Args: cobra.NoArgs}
	cmd.Example = "  frontend tables\n  frontend tables --format json"
	f := addFormat(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		return a.using(ctx, func(e *engine.Engine) error { return listTables(ctx, e, f) })
	})
	return cmd
}

func listTables(ctx context.Context, e *engine.Engine, f *format) error {
	tables, err := e.Outlines(ctx)
	if err != nil {
		return err
	}
	var list [][]types.Value
	for _, t := range tables {
		tally := t.Tally()
		list = append(list, []types.Value{
			types.TextValue(t.Name), types.IntValue(int64(len(t.Columns))), types.IntValue(liveRows(ctx, e, t)),
			types.IntValue(tally.Extents), types.IntValue(tally.Bytes), types.IntValue(tally.Staged), types.TextValue(t.Kind.String()),
		})
	}
	return f.print(ctx, tablesColumns, list)
}
