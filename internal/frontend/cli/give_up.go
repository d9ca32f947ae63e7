package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
)

func (a *app) giveUp() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "give-up TABLE",
		Short:   "Drop for good the rows of which no whole copy is left, and keep the rest of a table",
		Example: "  frontend give-up sales --dry-run\n  frontend --server 127.0.0.1:4222 give-up sales --gone beta",
		Args:    cobra.ExactArgs(1),
	}
	gone := cmd.Flags().StringArray("gone", nil, "take the copies on `NODE`, which is down, for lost; may be repeated")
	dryRun := cmd.Flags().Bool("dry-run", false, "only say what would be given up")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		return a.using(ctx, func(e *engine.Engine) error { return giveUp(ctx, e, args[0], *gone, *dryRun) })
	})
	return cmd
}

func giveUp(ctx context.Context, e *engine.Engine, table string, gone []string, dryRun bool) error {
	t, err := e.Outline(ctx, table)
	if err != nil {
		return err
	}
	name := showName(t.Name)
	shown := startProgress("Verifying " + name)
	lost, err := repair.LostForGood(ctx, e.Cluster(), t, gone)
	shown.stop()
	switch {
	case err != nil:
		return err
	case len(lost) == 0:
		fmt.Printf("%s: nothing is lost\n", name)
		return nil
	case dryRun:
		fmt.Printf("%s: would give up %s\n", name, describeLost(lost))
		return nil
	}
	isDone, err := e.GiveUp(ctx, t, lost)
	if isDone {
		fmt.Printf("%s: gave up %s\n", name, describeLost(lost))
	}
	return err
}

func describeLost(lost []catalog.Extent) string {
	var rows int64
	for _, e := range lost {
		if e.Projection == "" {
			rows += e.LiveRows()
		}
	}
	return fmt.Sprintf("%s, and with that %s of the table", count(int64(len(lost)), "extent"), count(rows, "row"))
}
