package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/backup"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
)

var versionColumns = []types.Column{
	types.Named("generation", types.BigInt), types.Named("taken", types.Timestamp), types.Named("table", types.Text),
	types.Named("rows", types.BigInt), types.Named("bytes", types.BigInt),
}

func (a *app) backup() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "backup DIR [TABLE...]",
		Short:   "Copy the tables and their catalog into a folder, as the next generation of the backup there",
		Example: "  frontend backup /mnt/backup/scand\n  frontend backup /mnt/backup/scand sales --keep 30",
		Args:    cobra.MinimumNArgs(1),
	}
	var o backup.Options
	cmd.Flags().IntVar(&o.Keep, "keep", backup.DefaultKeep, "keep so many backups of each table, and remove older generations")
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		if o.Keep < 1 {
			return command.Usagef("--keep must be at least 1")
		}
		o.Dir, o.Partial = args[0], len(args) > 1
		return a.using(ctx, func(e *engine.Engine) (err error) {
			if o.Tables, err = tablesNamed(ctx, e, args[1:]); err != nil {
				return err
			}
			shown := startProgress("Backing up")
			done, err := backup.Backup(ctx, e.Cluster(), o)
			shown.stop()
			if err != nil {
				return err
			}
			outcome := "This is"
			if done.Unchanged {
				outcome = "Nothing has changed since"
			}
			fmt.Printf("Backed up %s; %s were new. %s generation %d.\n", copied(done.Copied), size(done.Fetched), outcome, done.Generation)
			return nil
		})
	})
	return cmd
}

func (a *app) restore() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore DIR [TABLE...]",
		Short:   "Create the tables of a backup, all or those named",
		Example: "  frontend restore /mnt/backup/scand\n  frontend restore /mnt/backup/scand sales --list\n  frontend restore /mnt/backup/scand sales --generation 3 --replicas 1",
		Args:    cobra.MinimumNArgs(1),
	}
	var r backup.Restoring
	cmd.Flags().Int64Var(&r.Replicas, "replicas", 0, "give every table so many replicas, in place of those that it had")
	cmd.Flags().BoolVar(&r.SkipExisting, "skip-existing", false, "leave tables that exist as they are, as after a restore that was cut off")
	cmd.Flags().IntVar(&r.Generation, "generation", 0, "restore this generation, in place of the newest")
	list := cmd.Flags().Bool("list", false, "restore nothing, and list the tables that each generation copied")
	f := addFormat(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		r.Dir, r.Tables = args[0], args[1:]
		switch {
		case r.Replicas < 0 || r.Replicas > types.MaxReplicas:
			return command.Usagef("--replicas must be from 1 to %d", types.MaxReplicas)
		case r.Generation < 1 && cmd.Flags().Changed("generation"):
			return command.Usagef("--generation must be at least 1; --list shows the generations")
		case *list:
			return listVersions(ctx, r, f)
		}
		return a.using(ctx, func(e *engine.Engine) error {
			shown := startProgress("Restoring")
			done, err := backup.Restore(ctx, e.Cluster(), r)
			shown.stop()
			if err == nil || done.Tables > 0 {
				fmt.Printf("Restored %s.\n", copied(done))
			}
			return err
		})
	})
	return cmd
}

func listVersions(ctx context.Context, r backup.Restoring, f *format) error {
	versions, failure := backup.Versions(r.Dir, r.Tables)
	if len(versions) == 0 && failure != nil {
		return failure
	}
	var rows [][]types.Value
	for _, v := range versions {
		if r.Generation == 0 || r.Generation == v.Generation {
			rows = append(rows, []types.Value{
				types.IntValue(int64(v.Generation)), types.IntValue(v.Taken.UnixMicro()), types.TextValue(v.Table),
				types.IntValue(v.Rows), types.IntValue(v.Bytes),
			})
		}
	}
	return errors.Join(f.print(ctx, versionColumns, rows), failure)
}

func copied(c backup.Copied) string {
	return fmt.Sprintf("%s with %s, %s", count(c.Tables, "table"), count(c.Extents, "extent"), size(c.Bytes))
}
