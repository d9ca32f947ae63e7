//go:build linux

package simulation

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/scand-db/scand/internal/sys/diskop"
)

// disksRoot has a folder for each process of a node, with a folder for each disk. It lies on a
// tmpfs, which gives no inode's number out twice.
const disksRoot = "disks"

// disks is those of one host. Its files are what a process sees, and durable is what a loss of power leaves for sure.
type disks struct {
	names   []string
	folder  string // where they are mounted; empty before the first start
	durable *inode
	inodes  map[uint64]*inode // by their numbers
	// hasLostPower says that what was not synced is yet to be lost.
	hasLostPower bool
}

// inode is a file or a folder as of its last sync. The sync of a file does not save its name.
type inode struct {
	isFolder bool
	data     []byte
	entries  map[string]*inode
}

func newFolder() *inode { return &inode{isFolder: true, entries: map[string]*inode{}} }

func newDisks(count int) *disks {
	d := &disks{durable: newFolder(), inodes: map[uint64]*inode{}}
	for i := range count {
		d.names = append(d.names, fmt.Sprint("disk", i+1))
		d.durable.entries[d.names[i]] = newFolder()
	}
	return d
}

// find returns what a path from the host's folder leads to by durable names, or nil.
func (d *disks) find(path string) *inode {
	at := d.durable
	for name := range strings.SplitSeq(path, "/") {
		if at = at.entries[name]; at == nil {
			return nil
		}
	}
	return at
}

func (d *disks) inode(number uint64, isFolder bool) *inode {
	if d.inodes[number] == nil {
		d.inodes[number] = &inode{isFolder: isFolder}
	}
	return d.inodes[number]
}

func (d *disks) inodeAt(path string) (*inode, error) {
	var info syscall.Stat_t
	if err := syscall.Stat(path, &info); err != nil {
		return nil, err
	}
	return d.inode(info.Ino, info.Mode&syscall.S_IFDIR != 0), nil
}

// list reads a folder with the numbers of its inodes, for which package os would take a call each.
func (d *disks) list(path string) (map[string]*inode, error) {
	const lengthAt, typeAt, nameAt = 16, 18, 19 // in a linux_dirent64
	fd, err := syscall.Open(path, syscall.O_RDONLY, 0)
	if err != nil {
		return nil, err
	}
	defer syscall.Close(fd)
	entries := map[string]*inode{}
	var buffer [8 << 10]byte
	for {
		n, err := syscall.ReadDirent(fd, buffer[:])
		if n <= 0 {
			return entries, err
		}
		for rest := buffer[:n]; len(rest) > 0; rest = rest[binary.NativeEndian.Uint16(rest[lengthAt:]):] {
			if name, _, _ := bytes.Cut(rest[nameAt:], []byte{0}); name[0] != '.' {
				entries[string(name)] = d.inode(binary.NativeEndian.Uint64(rest), rest[typeAt] == syscall.DT_DIR)
			}
		}
	}
}

func (d *disks) sync(path string) error {
	i, err := d.inodeAt(path)
	switch {
	case err != nil:
	case i.isFolder:
		i.entries, err = d.list(path)
	default:
		i.data, err = os.ReadFile(path)
	}
	return err
}

// survivor returns what a loss of power leaves of a file or a folder. Each change since the last
// sync is kept or lost by itself, and a write may be torn between two sectors.
// The path is empty if it has none by now.
func (d *disks) survivor(i *inode, path string) (_ *inode, err error) {
	const sector = 512
	switch {
	case path == "" && !i.isFolder:
		return i, nil
	case !i.isFolder:
		current, err := os.ReadFile(path)
		kept := oneOf(0, 0, rand.N(len(current)+1)&^(sector-1), len(current))
		return &inode{data: slices.Concat(current[:kept], i.data[min(kept, len(i.data)):])}, err
	}
	var current map[string]*inode
	if path != "" {
		if current, err = d.list(path); err != nil {
			return nil, err
		}
	}
	left := newFolder()
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(current)), maps.Keys(i.entries))))) {
		entry, below := oneOf(i.entries[name], current[name]), ""
		if entry == nil {
			continue
		}
		if entry == current[name] {
			below = filepath.Join(path, name)
		}
		if left.entries[name], err = d.survivor(entry, below); err != nil {
			return nil, err
		}
	}
	return left, nil
}

// write makes the files of a tree that is all durable.
func (d *disks) write(i *inode, path string) (err error) {
	if i.isFolder {
		err = os.Mkdir(path, 0o700)
	} else {
		err = os.WriteFile(path, i.data, 0o600)
	}
	if err != nil {
		return err
	}
	if err := d.adopt(i, path); err != nil {
		return err
	}
	for name, entry := range i.entries {
		if err := d.write(entry, filepath.Join(path, name)); err != nil {
			return err
		}
	}
	return nil
}

// adopt has a new file stand for an inode.
func (d *disks) adopt(i *inode, path string) error {
	var info syscall.Stat_t
	err := syscall.Stat(path, &info)
	d.inodes[info.Ino] = i
	return err
}

// unlock replaces the file that a killed process still has locked.
func (d *disks) unlock(path string) error {
	i, err := d.inodeAt(path)
	if err != nil {
		return nil //nolint:nilerr // the process had not got to it
	}
	data, err := os.ReadFile(path)
	return cmp.Or(err, os.Remove(path), os.WriteFile(path, data, 0o600), d.adopt(i, path))
}

// moveTo mounts the disks in a new folder, out of the reach of the process before.
func (d *disks) moveTo(folder string) (err error) {
	old := d.folder
	d.folder = folder
	switch {
	case old == "":
		return d.write(d.durable, folder)
	case d.hasLostPower:
		d.hasLostPower = false
		if d.durable, err = d.survivor(d.durable, old); err != nil {
			return err
		}
		clear(d.inodes)
		return cmp.Or(d.write(d.durable, folder), os.RemoveAll(old))
	}
	err = os.Rename(old, folder)
	for _, name := range d.names {
		err = cmp.Or(err, d.unlock(filepath.Join(folder, name, "node")))
	}
	return err
}

// mount gives a process the disks of its host, and returns their folders.
func (w *world) mount(p *process) (dirs []string) {
	p.awaitRunning()
	d := p.host.disks
	w.must(d.moveTo(filepath.Join(disksRoot, p.name)))
	w.disks[p.name] = p
	for _, name := range d.names {
		dirs = append(dirs, filepath.Join(d.folder, name))
	}
	return dirs
}

// beforeDiskCall is called before each call that changes a disk.
func (w *world) beforeDiskCall(kind diskop.Kind, path string) error {
	name, _, _ := strings.Cut(strings.TrimPrefix(path, disksRoot+"/"), "/")
	p := w.disks[name]
	p.awaitRunning()
	w.strike(p, 1)
	if kind == diskop.KindSync {
		time.Sleep(between(50*time.Microsecond, 5*time.Millisecond))
	}
	p.awaitRunning()
	w.note("%s %s", kind, path)
	if chance(w.faults.diskRate) {
		w.count("failed call to a disk", p.name)
		return syscall.EIO
	}
	if kind != diskop.KindSync {
		return nil
	}
	if err := p.host.disks.sync(path); !errors.Is(err, syscall.ENOENT) { // it may have been removed since it was opened
		w.must(err)
	}
	return nil
}
