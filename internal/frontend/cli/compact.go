package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
)

func (a *app) compact() *cobra.Command {
	return &cobra.Command{
		Use:     "compact [TABLE]",
		Short:   "Merge small extents, erase deleted rows, apply the layout and empty the trash, in one table or in all",
		Example: "  frontend compact\n  frontend compact sales",
		Args:    cobra.MaximumNArgs(1),
		RunE: command.Action(func(ctx context.Context, args []string) error {
			return a.using(ctx, func(e *engine.Engine) error { return compact(ctx, e, args) })
		}),
	}
}

func compact(ctx context.Context, e *engine.Engine, names []string) error {
	err := eachTable(ctx, e, "Compacting", names, func(t *catalog.Table) (string, error) {
		done, err := e.Compact(ctx, t)
		if done.Removed == 0 {
			return "nothing to compact", err
		}
		return fmt.Sprintf("%s rewritten as %d", count(done.Removed, "extent"), done.Added), err
	})
	if err != nil || len(names) > 0 {
		return err
	}
	return e.Cluster().EmptyTrash(ctx, "") // which also has files of no table
}
