package daemon

import (
	"context"
	"errors"
	"os"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natshost"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/ioengine"
)

// movedSuffix takes a catalog out of use. Hosted again, it would know nothing of later
// commits, and would condemn their extents.
const movedSuffix = ".moved"

// MoveCatalog copies the catalog on a stopped node's disks to c.Server, and then sets it aside.
func MoveCatalog(ctx context.Context, c Config) error {
	disks, err := store.Open(store.Config{Name: c.Name, Dirs: c.Disks, Disk: ioengine.Options{Log: c.Log}})
	if err != nil {
		return err
	}
	defer disks.Close()
	dir, found := hostedCatalog(disks)
	if !found {
		return errors.New("there is not one catalog on these disks; has it been moved already?")
	}
	if err := copyCatalog(ctx, c, disks, dir); err != nil {
		return err
	}
	if err := diskop.RenameDurably(dir, dir+movedSuffix); err != nil {
		return err
	}
	c.Log.Info("moved the catalog", "url", c.Server.String(), "old", dir+movedSuffix)
	return nil
}

func hostedCatalog(disks *store.Store) (dir string, found bool) {
	dir, err := disks.CatalogDir()
	if err == nil {
		_, err = os.Stat(dir)
	}
	return dir, err == nil
}

func copyCatalog(ctx context.Context, c Config, disks *store.Store, dir string) error {
	remote, err := c.Server.Dial("scand "+c.Name, c.Log)
	if err != nil {
		return err
	}
	defer remote.Close()
	to, err := catalog.Open(ctx, remote)
	if err != nil {
		return err
	}
	host, err := natshost.Start(dir, "", c.Log)
	if err != nil {
		return err
	}
	defer host.Close()
	local, err := host.Connect()
	if err != nil {
		return err
	}
	defer local.Close()
	from, err := catalog.Open(ctx, local)
	if err != nil {
		return err
	}
	if err := from.CopyTo(ctx, to); err != nil {
		return err
	}
	return forgetCededNames(ctx, disks, to)
}

// forgetCededNames removes the commit records that a move has left behind, such as that of
// a dropped table whose name the other catalog uses. They would make it seem behind the disks.
func forgetCededNames(ctx context.Context, disks *store.Store, to *catalog.Catalog) error {
	digests, err := disks.CommitDigests()
	if err != nil {
		return err
	}
	for _, digest := range digests {
		saved, err := disks.Commit(digest)
		if err != nil {
			return err
		}
		theirs, _, err := to.Inspect(ctx, digest)
		if err != nil {
			return err
		}
		if own := saved.Stamp(); own.Name == "" && theirs.Stamp().Version > 0 && theirs.Stamp().Folder != own.Folder {
			if err := disks.ForgetCommits(digest); err != nil {
				return err
			}
		}
	}
	return nil
}
