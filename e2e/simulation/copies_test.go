//go:build linux

package simulation

import (
	"context"
	"encoding/binary"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/node/store"
)

// lostCopies has, by the ID of an extent, the nodes that had it on disks which are lost for good.
type lostCopies map[string][]string

// extentsOn lists the IDs of the extents that some disks have, whole or in part.
func (w *world) extentsOn(d *disks) (ids []string) {
	var visit func(*inode)
	add := func(name string) {
		if id, _, isExtent := strings.Cut(name, ".extent"); isExtent {
			ids = append(ids, id)
		}
	}
	visit = func(i *inode) {
		for name, entry := range i.entries {
			add(name)
			visit(entry)
		}
	}
	visit(d.durable)
	w.must(filepath.WalkDir(d.folder, func(path string, _ fs.DirEntry, err error) error {
		add(filepath.Base(path))
		return err
	}))
	return ids
}

// hasDurably reports whether a loss of power now would leave a node all of an extent.
func (h *host) hasDurably(folder string, e catalog.Extent) bool {
	return !h.isGone && slices.ContainsFunc(h.disks.names, func(disk string) bool {
		file := h.disks.find(filepath.Join(disk, store.ExtentPath(folder, e.ID)))
		return file != nil && int64(len(file.data)) == e.Bytes
	})
}

// savedVersion returns that of the last commit of a table which is durable on a node's disks.
func (h *host) savedVersion(folder string) (version int64) {
	const lengthAt, recordAt = 8, 16 // in a slot
	for _, disk := range h.disks.names {
		for _, name := range []string{"0", "1"} {
			slot := h.disks.find(filepath.Join(disk, "commits", catalog.DigestOf(folder), name))
			if slot == nil || len(slot.data) < recordAt {
				continue
			}
			end := min(recordAt+int(binary.LittleEndian.Uint32(slot.data[lengthAt:])), len(slot.data))
			if record, err := catalog.ParseCommitRecord(slot.data[recordAt:end]); err == nil {
				version = max(version, record.Stamp().Version)
			}
		}
	}
	return version
}

// copiesOf counts the durable copies of an extent. It fails if there is none, or if a node lacks its copy without having lost its disks.
func (w *world) copiesOf(t *catalog.Table, e catalog.Extent) (copies int, _ error) {
	for _, h := range w.nodes {
		switch {
		case !slices.Contains(e.Nodes, h.name):
		case h.hasDurably(t.Folder, e):
			copies++
		case !slices.Contains(w.lost[e.ID], h.name):
			return 0, fmt.Errorf("%s lists extent %s on %s, which does not have it durably", t.Name, e.ID, h.name)
		}
	}
	if copies == 0 || len(e.Nodes) < min(2, t.Copies()) {
		return 0, fmt.Errorf("%s lists extent %s on %v, and it has %d copies", t.Name, e.ID, e.Nodes, copies)
	}
	return copies, nil
}

// inspector compares the catalog with the disks. It reads the catalog through a process that no fault strikes.
type inspector struct {
	*world
	catalog *catalog.Catalog
}

// inspect reports whether each extent of a table has all its replicas. It ends the run if one that
// the table lists has not even the copies that the faults have left it.
func (in inspector) inspect(h *history) (isSafe bool) {
	t := in.table(h)
	if t == nil {
		return false
	}
	isSafe = true
	for _, e := range t.AllExtents() {
		copies, violation := in.copiesOf(t, e)
		isSafe = isSafe && copies >= t.Copies()
		if violation == nil {
			continue
		}
		// The extent may have been replaced, and its files removed, since the table was read.
		if now := in.table(h); now != nil && slices.Contains(catalog.IDsOf(now.AllExtents()), e.ID) {
			in.fail("%v", violation)
		}
	}
	return isSafe
}

// table returns nil while the catalog is behind the disks, and so may list anything.
func (in inspector) table(h *history) *catalog.Table {
	if in.faults.isBehind {
		return nil
	}
	js := in.network.jetStream
	t, err := in.catalog.Table(context.Background(), h.name)
	if in.network.jetStream != js || in.faults.isBehind {
		return nil
	}
	if err != nil {
		in.fail("table %s cannot be read: %v", h.name, err)
	}
	return t
}

// watch inspects the tables for the rest of the run, while they change.
func (in inspector) watch() {
	var inspected uint64
	for {
		time.Sleep(between(20*time.Millisecond, time.Second))
		if s := in.network.jetStream.stream; s != nil && s.sequence != inspected {
			inspected = s.sequence
			in.inspect(oneOf(in.tables...))
		}
	}
}
