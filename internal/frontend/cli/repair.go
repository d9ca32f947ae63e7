package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
)

func (a *app) repair() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "repair [TABLE...]",
		Short:   "Restore missing and damaged copies, and even data out over nodes and disks",
		Example: "  frontend --server 127.0.0.1:4222 repair\n  frontend --server 127.0.0.1:4222 repair sales --quick",
	}
	quick := addQuick(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, names []string) error {
		return a.using(ctx, func(e *engine.Engine) error {
			before, after, err := e.Cluster().Catalog.Replicate(ctx)
			if after > before {
				fmt.Printf("The catalog is now on %d NATS servers.\n", after)
			}
			return errors.Join(err, repairTables(ctx, e, names, *quick))
		})
	})
	return cmd
}

func repairTables(ctx context.Context, e *engine.Engine, names []string, quick bool) error {
	var found findings
	err := eachTable(ctx, e, "Repairing", names, func(t *catalog.Table) (string, error) {
		r, err := repair.Repair(ctx, e.Cluster(), t, quick)
		done := fmt.Sprintf("%d restored, %d moved, %d dropped, %s written; ", r.Restored, r.Moved, r.Dropped, size(r.Written))
		return done + found.add(r.Report), err
	})
	switch {
	case found.lost > 0:
		return errors.Join(err, fmt.Errorf("%s; bring its node or disk back, run frontend restore BACKUP TABLE --lost, or run frontend give-up TABLE", found))
	case found.problems > 0:
		return errors.Join(err, fmt.Errorf("%s that could not be mended; a table needs as many nodes with room as it has replicas", found))
	default:
		return err
	}
}
