package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/internal/sys/invariant"
)

// A table's commit record has two slots on a disk, which are overwritten in turn. A crash
// can tear only the older one, and a save takes one sync and no new room. A slot and a
// page are framed alike, with integers in little-endian order:
//
//	+------------+------------+-------------+---------+-------------------+
//	| "scandcmt" | length u32 | CRC-32C u32 | msgpack | zeros, in a slot  |
//	+------------+------------+-------------+---------+-------------------+
const (
	frameMagic  = "scandcmt"
	frameHeader = len(frameMagic) + 8
	slotUnit    = 4 << 10 // a slot's size is a multiple of it
	pageSuffix  = ".page"
	// commitDisks is how many of a node's disks hold its commit records.
	commitDisks = 2
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errFrame   = errors.New("it does not match its checksum")
)

func frame(data []byte) []byte {
	out := binary.LittleEndian.AppendUint32([]byte(frameMagic), uint32(len(data)))
	out = binary.LittleEndian.AppendUint32(out, crc32.Checksum(data, castagnoli))
	return append(out, data...)
}

func readFrame(path string) ([]byte, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimLeft(file, "\x00")) == 0 {
		return nil, fmt.Errorf("%s: %w", path, fs.ErrNotExist) // a slot that has not been used
	}
	if len(file) < frameHeader || !bytes.HasPrefix(file, []byte(frameMagic)) {
		return nil, fmt.Errorf("%s: %w", path, errFrame)
	}
	length := int64(binary.LittleEndian.Uint32(file[len(frameMagic):]))
	sum := binary.LittleEndian.Uint32(file[len(frameMagic)+4:])
	data := file[frameHeader:]
	if length == 0 || length > int64(len(data)) || crc32.Checksum(data[:length], castagnoli) != sum {
		return nil, fmt.Errorf("%s: %w", path, errFrame)
	}
	return data[:length], nil
}

// tableCommits is the commit record of one table name.
type tableCommits struct {
	latest atomic.Pointer[catalog.CommitRecord] // nil if there is none

	mu      sync.Mutex
	copies  []*commitCopy // by drive, of those that were in when it was read
	durable bool          // this process has synced latest
}

func (t *tableCommits) inService() []*commitCopy {
	return slices.DeleteFunc(slices.Clone(t.copies), func(c *commitCopy) bool { return c.drive.isOut() })
}

// commitCopy is a table's folder of commit records on one drive.
type commitCopy struct {
	drive *drive
	dir   string // relative to the drive
	slots [2]*catalog.CommitRecord
	pages map[string]bool // that have a file; true if they are durable, with all below them
	// children has those of each durable page that has any.
	children map[string][]catalog.PageRef
	tidied   []catalog.PageRef // the top pages of the slots when no page was unused
	created  bool              // the slots exist, and their names are durable
}

// commitsOf reads a table's record from the disks when it is first asked for. It does not
// remember that a name has none, unless one is about to be saved.
func (s *Store) commitsOf(digest string, toSave bool) (*tableCommits, error) {
	if !catalog.IsDigest(digest) {
		return nil, fmt.Errorf("%.60q is not the digest of a table's name", digest)
	}
	s.commitsMu.Lock()
	t := s.commits[digest]
	s.commitsMu.Unlock()
	if t != nil {
		return t, nil
	}
	// The tables of a join are read at once. Nothing is saved before it is remembered, so what
	// has been read is current unless another caller has come first.
	t, err := s.readCommits(digest)
	s.commitsMu.Lock()
	defer s.commitsMu.Unlock()
	if first := s.commits[digest]; first != nil {
		return first, nil
	}
	if err == nil && (toSave || t.latest.Load() != nil) {
		s.commits[digest] = t
	}
	return t, err
}

func (s *Store) readCommits(digest string) (*tableCommits, error) {
	t := &tableCommits{}
	for _, d := range s.inService() {
		c := &commitCopy{drive: d, dir: filepath.Join(commitsDir, digest), pages: map[string]bool{}, children: map[string][]catalog.PageRef{}}
		if err := Abandon(d.service, func() error { return s.readSlots(c) }); err != nil {
			return nil, err
		}
		t.copies = append(t.copies, c)
		if newest := c.slots[1-c.older()]; newest.Stamp().Version > t.latest.Load().Stamp().Version {
			t.latest.Store(newest)
		}
	}
	return t, nil
}

func (s *Store) readSlots(c *commitCopy) error {
	for i := range c.slots {
		data, err := readFrame(c.slotPath(i))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case errors.Is(err, errFrame) || errors.Is(err, syscall.EIO):
			s.log.Warn("a commit record is torn or damaged, and is passed over", "error", err)
			continue
		case err != nil:
			return err
		}
		if c.slots[i], err = catalog.ParseCommitRecord(data); err != nil {
			return fmt.Errorf("%s: %w", c.slotPath(i), err)
		}
	}
	return nil
}

func (c *commitCopy) slotPath(i int) string {
	return filepath.Join(c.drive.dir, c.dir, strconv.Itoa(i))
}

func (c *commitCopy) pagePath(id string) string { return filepath.Join(c.dir, id+pageSuffix) }

func (c *commitCopy) older() int {
	if c.slots[1].Stamp().Version < c.slots[0].Stamp().Version {
		return 1
	}
	return 0
}

// CommitDigests lists the digests of the table names that may have a commit record.
func (s *Store) CommitDigests() (digests []string, _ error) {
	for _, d := range s.inService() {
		entries, err := os.ReadDir(filepath.Join(d.dir, commitsDir))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if catalog.IsDigest(entry.Name()) {
				digests = append(digests, entry.Name())
			}
		}
	}
	slices.Sort(digests)
	return slices.Compact(digests), nil
}

// Commit returns the last commit record of a table name, or nil if there is none.
func (s *Store) Commit(digest string) (*catalog.CommitRecord, error) {
	t, err := s.commitsOf(digest, false)
	if err != nil {
		return nil, err
	}
	return t.latest.Load(), nil
}

// ForgetCommits removes the commit records of a table name, from a store that no node uses.
func (s *Store) ForgetCommits(digest string) (failures error) {
	for _, d := range s.drives {
		if dir := filepath.Join(commitsDir, digest); d.has(dir) {
			failures = errors.Join(failures, removeDurably(filepath.Join(d.dir, dir)))
		}
	}
	return failures
}

// CommitPage returns a page of a table's commit record, from any disk that has it whole.
func (s *Store) CommitPage(digest, id string) (_ []byte, failures error) {
	t, err := s.commitsOf(digest, false)
	if err != nil {
		return nil, err
	}
	if !catalog.IsPageID(id) {
		return nil, fmt.Errorf("%.60q cannot name a page", id)
	}
	for _, c := range t.inService() {
		data, err := readFrame(filepath.Join(c.drive.dir, c.pagePath(id)))
		if err == nil {
			return data, nil
		}
		failures = errors.Join(failures, err)
	}
	return nil, failures
}

// PageReader returns a page of a commit record, encoded.
type PageReader func(id string) ([]byte, error)

// SaveCommit makes a commit record durable with its pages, unless it is already. It
// succeeds if one disk takes it. The caller must save a table's records in their order.
func (s *Store) SaveCommit(cr *catalog.CommitRecord, readPage PageReader) error {
	t, err := s.commitsOf(cr.Stamp().Digest(), true)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.durable && t.latest.Load().Stamp() == cr.Stamp() {
		return nil
	}
	if invariant.Enabled {
		invariant.Check(cr.Includes(t.latest.Load().Stamp()), "a saved commit record goes back, or to another history")
	}
	data, err := msgpack.Marshal(cr)
	if err != nil {
		return err
	}
	slot := frame(data)
	slot = append(slot, make([]byte, -len(slot)&(slotUnit-1))...)
	copies := t.inService()
	failures := make([]error, min(commitDisks, len(copies)))
	var saving sync.WaitGroup
	for i := range failures {
		saving.Go(func() {
			failures[i] = Abandon(copies[i].drive.service, func() error { return copies[i].save(cr, slot, readPage) })
		})
	}
	saving.Wait()
	err = errors.Join(failures...)
	if !slices.Contains(failures, nil) {
		return err
	}
	if err != nil {
		s.log.Warn("a commit record is saved on one disk only", "error", err)
	}
	t.durable = true
	t.latest.Store(cr)
	return nil
}

// IsCommitDurable reports whether this process has synced the last commit record of a
// table. One that it has only read may have been written just before a crash.
func (s *Store) IsCommitDurable(digest string) bool {
	t, err := s.commitsOf(digest, false)
	if err != nil {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.durable
}

func (c *commitCopy) save(cr *catalog.CommitRecord, slot []byte, readPage PageReader) error {
	if err := c.create(slot); err != nil {
		return err
	}
	if err := c.savePages(cr.TopPages(), readPage); err != nil {
		return err
	}
	at := c.older()
	c.slots[at] = nil
	file, err := os.OpenFile(c.slotPath(at), os.O_WRONLY, 0)
	if err != nil {
		c.created = false
		return err
	}
	defer file.Close()
	if err := diskop.Write(file, slot, 0); err != nil {
		return err
	}
	if err := diskop.SyncData(file); err != nil {
		return err
	}
	c.slots[at] = cr
	c.removeUnusedPages()
	return nil
}

// create gives both slots their room at once, so that a table can be dropped on a full disk.
func (c *commitCopy) create(slot []byte) error {
	if c.created {
		return nil
	}
	for i := range c.slots {
		if c.slots[i] != nil {
			continue
		}
		if err := c.drive.write(filepath.Join(c.dir, strconv.Itoa(i)), bytes.NewReader(make([]byte, len(slot)))); err != nil {
			return err
		}
	}
	entries, err := os.ReadDir(filepath.Join(c.drive.dir, c.dir))
	if err != nil {
		return err
	}
	// A page that no slot lists may not be durable, and is written again if it is needed.
	clear(c.pages)
	c.tidied = nil
	for _, entry := range entries {
		if id, _, isPage := strings.Cut(entry.Name(), pageSuffix); isPage {
			c.pages[id] = false
		}
	}
	c.findDurable(c.topPages())
	c.created = true
	return nil
}

func (c *commitCopy) topPages() []catalog.PageRef {
	return slices.Concat(c.slots[0].TopPages(), c.slots[1].TopPages())
}

// findDurable takes pages that a slot leads to, and reports whether all have their files.
func (c *commitCopy) findDurable(refs []catalog.PageRef) (all bool) {
	all = true
	for _, ref := range refs {
		isDurable, hasFile := c.pages[ref.ID]
		if hasFile && !isDurable {
			isDurable = ref.Height == 0 || c.findChildren(ref)
			c.pages[ref.ID] = isDurable
		}
		all = all && isDurable
	}
	return all
}

func (c *commitCopy) findChildren(ref catalog.PageRef) (areDurable bool) {
	data, err := readFrame(filepath.Join(c.drive.dir, c.pagePath(ref.ID)))
	if err != nil {
		return false
	}
	c.children[ref.ID], err = ref.Children(data)
	return err == nil && c.findDurable(c.children[ref.ID])
}

// savePages writes children before their parents, and passes over all below a page that it has.
func (c *commitCopy) savePages(refs []catalog.PageRef, readPage PageReader) error {
	for _, ref := range refs {
		if c.pages[ref.ID] {
			continue
		}
		data, err := readPage(ref.ID)
		if err != nil {
			return err
		}
		children, err := ref.Children(data)
		if err != nil {
			return err
		}
		if err := c.savePages(children, readPage); err != nil {
			return err
		}
		err = c.drive.write(c.pagePath(ref.ID), bytes.NewReader(frame(data)))
		c.pages[ref.ID] = err == nil
		if err != nil {
			return err
		}
		if len(children) > 0 {
			c.children[ref.ID] = children
		}
	}
	return nil
}

func (c *commitCopy) noteUsed(refs []catalog.PageRef, used map[string]bool) {
	for _, ref := range refs {
		if !used[ref.ID] {
			used[ref.ID] = true
			c.noteUsed(c.children[ref.ID], used)
		}
	}
}

// removeUnusedPages leaves what it cannot remove to the next save.
func (c *commitCopy) removeUnusedPages() {
	top := c.topPages()
	if len(top) > 0 && slices.Equal(top, c.tidied) {
		return
	}
	c.tidied = top
	used := make(map[string]bool, len(c.pages))
	c.noteUsed(top, used)
	for id := range c.pages {
		if used[id] {
			continue
		}
		delete(c.children, id)
		delete(c.pages, id)
		if err := diskop.Remove(filepath.Join(c.drive.dir, c.pagePath(id))); err != nil && !errors.Is(err, fs.ErrNotExist) {
			c.pages[id] = false
			c.tidied = nil
		}
	}
}
