package frontend

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/cli/command"
	"github.com/scand-db/scand/internal/engine"
	"github.com/scand-db/scand/internal/render"
	"github.com/scand-db/scand/internal/sql"
)

func (a *app) compact() *cobra.Command {
	return &cobra.Command{
		Use:     "compact [TABLE]",
		Short:   "Seal staged extents and merge small ones now, in one table or in all",
		Example: "  frontend compact\n  frontend compact sales",
		Args:    cobra.MaximumNArgs(1),
		RunE: command.Action(func(ctx context.Context, args []string) error {
			return a.using(ctx, func(e *engine.Engine) error { return compact(ctx, e, args) })
		}),
	}
}

func compact(ctx context.Context, e *engine.Engine, names []string) (err error) {
	tables := make([]*catalog.Table, 1)
	if len(names) == 0 {
		tables, err = e.Tables(ctx)
	} else {
		tables[0], err = e.Table(ctx, names[0])
	}
	if err != nil {
		return err
	}
	for _, t := range tables {
		done, err := e.Compact(ctx, t)
		if err != nil {
			return err
		}
		outcome := "nothing to compact"
		if done.Removed > 0 {
			outcome = fmt.Sprintf("%s rewritten as %d", count(done.Removed, "extent"), done.Added)
		}
		fmt.Printf("%s: %s\n", render.Escape(sql.QuoteName(t.Name)), outcome)
	}
	return nil
}
