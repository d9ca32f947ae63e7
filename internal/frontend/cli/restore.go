package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/backup"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
)

var versionColumns = []types.Column{
	types.Named("generation", types.BigInt), types.Named("taken", types.Timestamp), types.Named("table", types.Text),
	types.Named("rows", types.BigInt), types.Named("bytes", types.BigInt),
}

type restoreFlags struct {
	backup.Restoring
	list, verify, lost, quick bool
}

func (o *restoreFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Int64Var(&o.Replicas, "replicas", 0, "give every table `N` replicas, in place of those that it had")
	flags.BoolVar(&o.SkipExisting, "skip-existing", false, "leave tables that exist as they are, as after a restore that was cut off")
	flags.IntVar(&o.Generation, "generation", 0, "restore generation `N`, in place of the newest")
	flags.StringVar(&o.As, "as", "", "give the one table another `NAME`")
	flags.BoolVar(&o.list, "list", false, "restore nothing, and list the tables that each generation copied")
	flags.BoolVar(&o.verify, "verify", false, "restore nothing, and check every file of the backup")
	flags.BoolVar(&o.lost, "lost", false, "restore only the extents of which tables that exist have no whole copy")
	flags.BoolVar(&o.quick, "quick", false, "with --verify or --lost, look for missing files but not for damaged blocks")
	cmd.MarkFlagsMutuallyExclusive("list", "verify", "lost", "as")
	for _, other := range []string{"replicas", "skip-existing", "generation"} {
		cmd.MarkFlagsMutuallyExclusive("lost", other)
	}
}

func (o *restoreFlags) check(cmd *cobra.Command) error {
	switch {
	case o.Replicas < 0 || o.Replicas > types.MaxReplicas:
		return command.Usagef("--replicas must be from 1 to %d", types.MaxReplicas)
	case o.Generation < 1 && cmd.Flags().Changed("generation"):
		return command.Usagef("--generation must be at least 1; --list shows the generations")
	case cmd.Flags().Changed("as") && (o.As == "" || len(o.Tables) != 1):
		return command.Usagef("--as needs a name, and exactly one table")
	case o.quick && !o.verify && !o.lost:
		return command.Usagef("--quick needs --verify or --lost")
	default:
		return nil
	}
}

func (a *app) restore() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore PLACE [TABLE...]",
		Short: "Create the tables of a backup, all or those named, or list or check the backup",
		Example: "  frontend restore /mnt/backup/scand\n  frontend restore /mnt/backup/scand sales --list\n" +
			"  frontend restore /mnt/backup/scand sales --generation 3 --as old_sales\n" +
			"  frontend restore s3://backups/scand --verify\n  frontend restore s3://backups/scand sales --lost",
		Args: cobra.MinimumNArgs(1),
	}
	var o restoreFlags
	o.add(cmd)
	f, place := addFormat(cmd), addBackupPlace(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		o.Tables = args[1:]
		if err := cmp.Or(o.check(cmd), place.set(args[0])); err != nil {
			return err
		}
		switch {
		case o.list:
			return a.readingBackup(place, func(r *backup.Repository) error { return listVersions(ctx, r, o.Selection, f) })
		case o.verify:
			return a.readingBackup(place, func(r *backup.Repository) error { return verifyBackup(ctx, r, o) })
		case o.lost:
			return a.usingBackup(ctx, place, func(e *engine.Engine, r *backup.Repository) error { return restoreLost(ctx, e, r, o) })
		}
		return a.usingBackup(ctx, place, func(e *engine.Engine, r *backup.Repository) error {
			shown := startProgress("Restoring")
			done, err := r.Restore(ctx, e.Cluster(), o.Restoring)
			shown.stop()
			if err == nil || done.Tables > 0 {
				fmt.Printf("Restored %s.\n", copied(done))
			}
			return err
		})
	})
	return cmd
}

func listVersions(ctx context.Context, r *backup.Repository, s backup.Selection, f *format) error {
	versions, failure := r.Versions(ctx, s)
	if len(versions) == 0 && failure != nil {
		return failure
	}
	var rows [][]types.Value
	for _, v := range versions {
		rows = append(rows, []types.Value{
			types.IntValue(int64(v.Generation)), types.IntValue(v.Taken.UnixMicro()), types.TextValue(v.Table),
			types.IntValue(v.Rows), types.IntValue(v.Bytes),
		})
	}
	return errors.Join(f.print(ctx, versionColumns, rows), failure)
}

func verifyBackup(ctx context.Context, r *backup.Repository, o restoreFlags) error {
	shown := startProgress("Verifying the backup")
	v, err := r.Verify(ctx, o.Selection, o.quick)
	shown.stop()
	if err != nil {
		return err
	}
	for _, p := range v.Problems {
		where := fmt.Sprintf("generations %v", p.Generations)
		if p.Table != "" {
			where = fmt.Sprintf("table %q in %s", p.Table, where)
		}
		fmt.Printf("%s: %s\n", where, escape.Escape(p.Err.Error()))
	}
	fmt.Printf("Checked %s: %s whole, %s.\n", count(int64(v.Generations), "generation"), count(v.Extents, "extent"), size(v.Bytes))
	if len(v.Problems) > 0 {
		return fmt.Errorf("the backup has %s; frontend backup --reread fetches again what the tables still have", count(int64(len(v.Problems)), "missing or damaged file"))
	}
	return nil
}

func restoreLost(ctx context.Context, e *engine.Engine, r *backup.Repository, o restoreFlags) error {
	var lacking int64
	err := eachTable(ctx, e, "Restoring", o.Tables, func(t *catalog.Table) (string, error) {
		lost, err := repair.Lost(ctx, e.Cluster(), t, o.quick)
		if err != nil || len(lost) == 0 {
			return "no extent is lost", err
		}
		done, err := r.RestoreLost(ctx, e.Cluster(), t, lost)
		if err != nil {
			return "", fmt.Errorf("restoring the lost extents of %q: %w", t.Name, err)
		}
		outcome := fmt.Sprintf("%s restored, %s", count(done.Extents, "extent"), size(done.Bytes))
		for _, extent := range done.Lacking {
			outcome += fmt.Sprintf("\n  the backup has no whole copy of extent %s, with %s", catalog.Identity(extent.ID), count(extent.LiveRows(), "row"))
		}
		lacking += int64(len(done.Lacking))
		return outcome, nil
	})
	if lacking > 0 {
		err = errors.Join(err, fmt.Errorf("%s could not be restored; try another backup, or keep the rest of the table with frontend give-up", count(lacking, "extent")))
	}
	return err
}
