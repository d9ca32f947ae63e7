package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// rejoinWait lets the nodes of a catalog that has just been created join it.
const rejoinWait = 2 * replica.RejoinInterval

// CatalogFault is what was wrong with a table's record in the catalog.
type CatalogFault string

// The faults.
const (
	Absent  CatalogFault = "had lost it"
	Damaged CatalogFault = "had a damaged record of it"
	Older   CatalogFault = "had an older version"
)

// Recovered is a table's record that has been written again.
type Recovered struct {
	// Table is an outline. It has no name if its last commit dropped it, or if it holds the cluster's settings.
	Table *catalog.Table
	// Name is the table's, or that of the dropped table which the catalog still had.
	Name     string
	Node     string // whose commit record it is
	Fault    CatalogFault
	Salvaged []Salvaged
}

// Recovery is what Recover has done.
type Recovery struct {
	Nodes     []string // that were read
	Down      []string
	Recovered []Recovered
	// Unreadable counts the entries that JetStream had lost to a bad checksum.
	Unreadable int
	Current    int // tables and views that needed nothing
}

// restoration is a record that is to be written.
type restoration struct {
	Recovered
	record    *catalog.CommitRecord
	pages     catalog.Pages
	old       catalog.Stamp
	overruled []catalog.NodeStamp // last commits that are of another history
}

// Recover rebuilds what the catalog lacks from the commit records on the nodes' disks.
// Unless it is forced, it restores nothing while a node is down, which may have later commits.
func Recover(ctx context.Context, c replica.Cluster, force bool) (r Recovery, err error) {
	if r.Unreadable, err = c.Catalog.DropUnreadable(ctx); err != nil {
		return r, err
	}
	stamps, err := r.gather(ctx, c)
	if err != nil {
		return r, err
	}
	var restorations []*restoration
	for _, digest := range slices.Sorted(maps.Keys(stamps)) {
		needed, err := r.inspect(ctx, c, stamps[digest])
		if err != nil {
			return r, err
		}
		if needed != nil {
			restorations = append(restorations, needed)
		}
	}
	if len(restorations) > 0 && len(r.Down) > 0 && !force {
		return r, fmt.Errorf("nothing was recovered, since a node that is down may have later commits: start %s, or pass --force to go on without",
			strings.Join(r.Down, " and "))
	}
	for _, node := range r.Down {
		if err := c.Catalog.Join(ctx, catalog.Member{Name: node}); err != nil {
			return r, err
		}
	}
	for _, one := range restorations {
		if err := salvageAll(ctx, c, one, force); err != nil {
			return r, err
		}
		if err := r.restore(ctx, c, one); err != nil {
			return r, err
		}
	}
	return r, nil
}

// gather returns the nodes' last commits, by the digest of their table's name.
func (r *Recovery) gather(ctx context.Context, c replica.Cluster) (map[string][]catalog.NodeStamp, error) {
	members, err := awaitRejoin(ctx, c)
	if err != nil {
		return nil, err
	}
	byDigest := map[string][]catalog.NodeStamp{}
	var failures []error
	for _, node := range members {
		stamps, err := c.StampsOn(ctx, node, "")
		if err != nil {
			r.Down = append(r.Down, node)
			failures = append(failures, err)
			continue
		}
		r.Nodes = append(r.Nodes, node)
		for _, s := range stamps {
			byDigest[s.Digest()] = append(byDigest[s.Digest()], s)
		}
	}
	if len(r.Nodes) == 0 {
		return nil, errors.Join(errors.New("no node is up to recover the catalog from; start scand on the disks"), errors.Join(failures...))
	}
	return byDigest, nil
}

// awaitRejoin returns the nodes once no more are joining.
func awaitRejoin(ctx context.Context, c replica.Cluster) (members []string, _ error) {
	for _, node := range c.Embedded {
		if err := c.Catalog.Join(ctx, catalog.Member{Name: node}); err != nil {
			return nil, err
		}
	}
	for {
		now, err := c.AwaitMembers(ctx, replica.RejoinTimeout)
		if err != nil || len(now) <= len(members) || len(c.Embedded) > 0 {
			return now, err
		}
		members = now
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(rejoinWait):
		}
	}
}

// inspect takes the nodes' last commits of a table, and returns nil if the catalog has them all.
func (r *Recovery) inspect(ctx context.Context, c replica.Cluster, stamps []catalog.NodeStamp) (*restoration, error) {
	current, isWhole, err := c.Catalog.Inspect(ctx, stamps[0].Digest())
	if err != nil {
		return nil, err
	}
	old := current.Stamp()
	if isWhole && len(excludedBy(current, stamps)) == 0 {
		if old.Name != "" {
			r.Current++
		}
		return nil, nil
	}
	best := slices.MaxFunc(stamps, func(a, b catalog.NodeStamp) int { return compareCommits(a.Stamp, b.Stamp, old) })
	one, err := download(ctx, c, slices.DeleteFunc(slices.Clone(stamps), func(s catalog.NodeStamp) bool { return s.Stamp != best.Stamp }))
	if err != nil {
		return nil, err
	}
	one.old = old
	one.Name = cmp.Or(best.Name, old.Name)
	one.overruled = excludedBy(one.record, stamps)
	switch {
	case !isWhole:
		one.Fault = Damaged
	case old.Folder != best.Folder:
		one.Fault = Absent
	default:
		one.Fault = Older
	}
	for _, node := range one.Table.Nodes() {
		if !slices.Contains(r.Nodes, node) && !slices.Contains(r.Down, node) {
			r.Down = append(r.Down, node)
		}
	}
	return one, nil
}

func excludedBy(record *catalog.CommitRecord, stamps []catalog.NodeStamp) []catalog.NodeStamp {
	return slices.DeleteFunc(slices.Clone(stamps), func(s catalog.NodeStamp) bool { return record.Includes(s.Stamp) })
}

// compareCommits says which of two commits keeps the name, given the catalog's. Within one
// history that is the later. Two histories arise only if commits were made on a catalog that
// was behind while the nodes that knew were down. Of two tables of one name, that which
// the catalog has was made later. Of two commits of one version, that which it has was
// refused by a node, and so never acknowledged.
func compareCommits(a, b, inCatalog catalog.Stamp) int {
	rank := func(holds bool) int {
		if holds {
			return 1
		}
		return 0
	}
	return cmp.Or(
		cmp.Compare(a.Epoch(), b.Epoch()),
		rank(a.Folder == inCatalog.Folder)-rank(b.Folder == inCatalog.Folder),
		cmp.Compare(a.Version, b.Version),
		rank(a != inCatalog)-rank(b != inCatalog),
	)
}

// download reads a commit record from the first of some nodes that has it whole.
func download(ctx context.Context, c replica.Cluster, holders []catalog.NodeStamp) (_ *restoration, failures error) {
	for _, holder := range holders {
		one, err := downloadFrom(ctx, c, holder)
		if err == nil {
			return one, nil
		}
		failures = errors.Join(failures, err)
	}
	return nil, fmt.Errorf("reading the commit record of folder %s: %w", holders[0].Folder, failures)
}

func downloadFrom(ctx context.Context, c replica.Cluster, holder catalog.NodeStamp) (*restoration, error) {
	read := func(page string) ([]byte, error) {
		piece, err := rpc.Call[rpc.Piece](ctx, c.Conn, holder.Node, rpc.OpReadCommit, &rpc.ReadCommit{Digest: holder.Digest(), Page: page})
		if err != nil {
			return nil, err
		}
		return piece.Data, nil
	}
	data, err := read("")
	if err != nil {
		return nil, err
	}
	one := &restoration{Recovered: Recovered{Node: holder.Node}}
	if one.record, err = catalog.ParseCommitRecord(data); err != nil {
		return nil, err
	}
	if one.pages, err = one.record.ReadPages(read); err != nil {
		return nil, err
	}
	one.Table, err = c.Catalog.OutlineOf(ctx, one.record, one.pages)
	return one, err
}

// restore then has each node save the record and sweep, which also brings back from
// the trash what the record names.
func (r *Recovery) restore(ctx context.Context, c replica.Cluster, one *restoration) error {
	var overruled catalog.Stamp
	for _, s := range one.overruled {
		if s.Version > overruled.Version {
			overruled = s.Stamp
		}
	}
	restored, err := c.Catalog.Restore(ctx, one.record, one.pages, one.old, overruled)
	if err != nil {
		return fmt.Errorf("recovering folder %s: %w", one.Table.Folder, err)
	}
	r.Recovered = append(r.Recovered, one.Recovered)
	for _, node := range r.Nodes {
		if _, err := rpc.Call[rpc.Empty](ctx, c.Conn, node, rpc.OpSaveCommit, &restored); err != nil {
			c.Log.Warn("saving a recovered table failed", "error", err)
		}
	}
	c.Sweep(ctx, restored.Folder, r.Nodes)
	return nil
}
