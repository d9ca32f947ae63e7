package frontend

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cli/command"
	"github.com/scand-db/scand/internal/engine"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/upkeep"
)

func (a *app) backup() *cobra.Command {
	return &cobra.Command{
		Use:     "backup DIR [TABLE...]",
		Short:   "Copy the tables and their catalog into a folder, or bring the backup there up to date",
		Example: "  frontend backup /mnt/backup/scand\n  frontend backup /mnt/backup/sales sales",
		Args:    cobra.MinimumNArgs(1),
		RunE: command.Action(func(ctx context.Context, args []string) error {
			return a.using(ctx, func(e *engine.Engine) error {
				tables, err := tablesNamed(ctx, e, args[1:])
				if err != nil {
					return err
				}
				shown := startProgress("Backing up")
				done, err := upkeep.Backup(ctx, e.Cluster(), args[0], tables)
				if shown.stop(); err == nil {
					fmt.Printf("Backed up %s; %s were new.\n", copied(done), size(done.Fetched))
				}
				return err
			})
		}),
	}
}

func (a *app) restore() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore DIR [TABLE...]",
		Short:   "Create the tables of a backup, all or those named",
		Example: "  frontend restore /mnt/backup/scand\n  frontend restore /mnt/backup/scand sales --replicas 1",
		Args:    cobra.MinimumNArgs(1),
	}
	var r upkeep.Restoring
	cmd.Flags().Int64Var(&r.Replicas, "replicas", 0, "give every table so many replicas, in place of those that it had")
	cmd.Flags().BoolVar(&r.SkipExisting, "skip-existing", false, "leave tables that exist as they are, as after a restore that was cut off")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		if r.Dir, r.Tables = args[0], args[1:]; r.Replicas < 0 || r.Replicas > types.MaxReplicas {
			return command.Usagef("--replicas must be from 1 to %d", types.MaxReplicas)
		}
		return a.using(ctx, func(e *engine.Engine) error {
			shown := startProgress("Restoring")
			done, err := upkeep.Restore(ctx, e.Cluster(), r)
			if shown.stop(); err == nil || done.Tables > 0 {
				fmt.Printf("Restored %s.\n", copied(done))
			}
			return err
		})
	})
	return cmd
}

func copied(c upkeep.Copied) string {
	return fmt.Sprintf("%s with %s, %s", count(c.Tables, "table"), count(c.Extents, "extent"), size(c.Bytes))
}
