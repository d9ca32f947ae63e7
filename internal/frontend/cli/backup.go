package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/backup"
	"github.com/scand-db/scand/internal/frontend/backup/storage"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/memory"
)

// backupPlace is where a command's backup is.
type backupPlace struct {
	location string
	s3       storage.S3Options
}

func addBackupPlace(cmd *cobra.Command) *backupPlace {
	p, flags := &backupPlace{}, cmd.Flags()
	flags.StringVar(&p.s3.Endpoint, "s3-endpoint", "", "the S3 server's `URL` (default: $AWS_ENDPOINT_URL_S3, $AWS_ENDPOINT_URL, or Amazon's)")
	flags.StringVar(&p.s3.Region, "s3-region", "", "the bucket's `REGION` (default: $AWS_REGION, $AWS_DEFAULT_REGION, or as the server says)")
	flags.StringVar(&p.s3.CredentialsFile, "s3-credentials", "", "take the keys for S3 from `FILE` (default: $AWS_ACCESS_KEY_ID and $AWS_SECRET_ACCESS_KEY, or ~/.aws/credentials)")
	flags.StringVar(&p.s3.Profile, "s3-profile", "", "use the profile `NAME` of the credentials file (default: $AWS_PROFILE, or default)")
	return p
}

func (p *backupPlace) set(location string) error {
	p.location = location
	if !storage.IsBucket(location) && p.s3 != (storage.S3Options{}) {
		return command.Usagef("the --s3 flags need a backup at s3://BUCKET/PREFIX, and %q is a folder", location)
	}
	return nil
}

func (p *backupPlace) open(o storage.Options, pool *memory.Pool, work func(*backup.Repository) error) error {
	o.S3 = p.s3
	r, err := backup.Open(p.location, o, pool)
	if err != nil {
		return err
	}
	defer r.Close()
	return work(r)
}

// usingBackup runs work with an engine and a backup.
func (a *app) usingBackup(ctx context.Context, p *backupPlace, work func(*engine.Engine, *backup.Repository) error) error {
	return a.using(ctx, func(e *engine.Engine) error {
		o := storage.Options{TempDir: e.SpillDir, Quota: a.spillQuota(), Log: e.Log}
		return p.open(o, e.Pool(), func(r *backup.Repository) error { return work(e, r) })
	})
}

// readingBackup runs work that needs no cluster.
func (a *app) readingBackup(p *backupPlace, work func(*backup.Repository) error) error {
	o := storage.Options{Quota: a.spillQuota(), Log: warnings()}
	if a.engine != nil {
		return p.open(o, a.engine.Pool(), work)
	}
	if err := a.resources.Apply(); err != nil {
		return err
	}
	return p.open(o, memory.NewPool(int64(a.resources.Memory)), work)
}

func (a *app) backup() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "backup PLACE [TABLE...]",
		Short:   "Copy the tables and the users to a folder or to S3, as the next generation of the backup there",
		Example: "  frontend backup /mnt/backup/scand\n  frontend backup /mnt/backup/scand sales --keep 30\n  frontend backup s3://backups/scand --s3-region eu-west-1",
		Args:    cobra.MinimumNArgs(1),
	}
	var o backup.Options
	cmd.Flags().IntVar(&o.Keep, "keep", backup.DefaultKeep, "keep `N` backups of each table, and remove older generations")
	cmd.Flags().BoolVar(&o.Reread, "reread", false, "read the extents that the backup has, and fetch damaged ones again (default: in a folder, and not in S3)")
	place := addBackupPlace(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, args []string) error {
		if o.Keep < 1 {
			return command.Usagef("--keep must be at least 1")
		}
		if err := place.set(args[0]); err != nil {
			return err
		}
		o.Tables = args[1:]
		if !cmd.Flags().Changed("reread") {
			o.Reread = !storage.IsBucket(place.location)
		}
		return a.usingBackup(ctx, place, func(e *engine.Engine, r *backup.Repository) error {
			shown := startProgress("Backing up")
			done, err := r.Backup(ctx, e.Cluster(), o)
			shown.stop()
			outcome := "This is"
			if done.Unchanged {
				outcome = "Nothing has changed since"
			}
			if done.Generation > 0 {
				fmt.Printf("Backed up %s; %s were new. %s generation %d.\n", copied(done.Copied), size(done.Fetched), outcome, done.Generation)
			}
			return err
		})
	})
	return cmd
}

func copied(c backup.Copied) string {
	return fmt.Sprintf("%s with %s, %s", count(c.Tables, "table"), count(c.Extents, "extent"), size(c.Bytes))
}
