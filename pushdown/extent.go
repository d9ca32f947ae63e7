package pushdown

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// openAhead is how many extents are opened, and their footers read, at once.
const openAhead = 8

// openExtent is an extent that stays open while a stripe or the producer uses it.
type openExtent struct {
	name   extentName
	file   *ioengine.File
	footer *layout.Footer
	first  int64 // the position of its first row, if the scan numbers them
	marks  rowmarks.Set
	order  []types.SortKey // over the scan's inputs
	err    error
	opened chan struct{}
	users  atomic.Int32
}

func (sc *scheduler) releaseExtent(e *openExtent) {
	if e.users.Add(-1) > 0 {
		return
	}
	sc.scan.member.finish(e.name)
	if e.err == nil {
		_ = e.file.Close() // it was only read
	}
}

// produce cuts the extents into stripes: one after another, or many at once for a top-k.
func (sc *scheduler) produce(extents []Extent) (err error) {
	var queue, held []*openExtent
	for len(queue) > 0 || len(extents) > 0 && err == nil {
		for ; len(queue) < openAhead && len(extents) > 0 && err == nil; extents = extents[1:] {
			queue = append(queue, sc.open(extents[0]))
		}
		<-queue[0].opened
		held, queue = append(held, queue[0]), queue[1:]
		if sc.scan.ranks() && len(held) < rankedExtents && len(queue) > 0 {
			continue
		}
		if err == nil {
			err = sc.cut(held, len(queue)+len(extents) == 0)
		}
		for _, e := range held {
			if passed := sc.scan.options.Passed; err == nil && passed != nil {
				err = passed()
			}
			sc.releaseExtent(e)
		}
		held = held[:0]
	}
	return err
}

func (sc *scheduler) open(open Extent) *openExtent {
	e, s := &openExtent{opened: make(chan struct{})}, sc.scan
	if s.opened < len(s.firsts) {
		e.first = s.firsts[s.opened]
	}
	e.name, e.marks = s.member.nameOf(s.opened), s.marksOf(s.opened)
	s.opened++
	e.users.Store(1)
	go func() {
		e.err = safely.Run(func() (err error) {
			e.file, e.footer, err = open(sc.ctx)
			return err
		})
		close(e.opened)
	}()
	return e
}

func (sc *scheduler) cut(extents []*openExtent, areLast bool) error {
	var all []extentSet
	for _, e := range extents {
		if err := e.check(sc.scan.columns); err != nil {
			return err
		}
		if err := e.checkMarks(); err != nil {
			return fmt.Errorf("%s: %w", e.file.Name(), err)
		}
		e.order = sc.scan.orderOf(e.footer)
		sets := sc.scan.pruneExtent(e)
		sc.scan.member.narrow(e.name, sets)
		sc.scan.findLocalGroups(e, sets)
		if l := sc.scan.sortedLimitOf(e, sets); l != nil {
			if err := sc.admitSortedLimit(e, l); err != nil {
				return err
			}
			continue
		}
		for _, set := range sets {
			all = append(all, extentSet{set, e})
		}
	}
	if sc.scan.ranks() {
		all = sc.scan.ranked(all)
	}
	return sc.admitSets(all, areLast)
}

func (sc *scheduler) admitSortedLimit(e *openExtent, l *sortedLimit) error {
	st := &stripe{extent: e, sortedLimit: l, reserved: sc.stripeLimit}
	for _, set := range l.rest {
		st.reserved = max(st.reserved, set.size())
	}
	st.sets = l.take(st.reserved)
	return sc.admit(st)
}

// admitSets makes the last stripes ever smaller, so that the threads finish together.
func (sc *scheduler) admitSets(sets []extentSet, areLast bool) error {
	for len(sets) > 0 {
		st, most := &stripe{extent: sets[0].extent}, sc.stripeSets
		if areLast {
			most = min(most, 1+len(sets)/(2*sc.threads))
		}
		for len(sets) > 0 && sets[0].extent == st.extent && st.reserved < sc.stripeBytes.Load() && len(st.sets) < most {
			st.sets, st.reserved, sets = append(st.sets, sets[0].blockSet), st.reserved+sets[0].size(), sets[1:]
		}
		if err := sc.admit(st); err != nil {
			return err
		}
	}
	return sc.ctx.Err()
}

// pruneExtent returns the block sets of an extent that its order and statistics leave.
func (s *Scan) pruneExtent(e *openExtent) (sets []*blockSet) {
	from, to := s.searchSets(e)
	var rows, found int64
	for i, n := range e.footer.SetRows {
		if i >= from && i < to {
			if set := s.pruneSet(e, i, rows); set != nil {
				sets = append(sets, set)
			}
			found += int64(n)
		}
		rows += int64(n)
	}
	if len(e.marks) > 0 {
		s.findInnerSets(sets)
	}
	s.meters.blocks.Add(int64(s.stored * len(e.footer.SetRows)))
	if found < rows {
		s.meters.search.add(fragment.Step{RowsIn: rows, RowsOut: found})
		s.meters.search.skipped.Add(int64(s.stored * (len(e.footer.SetRows) - (to - from))))
	}
	return sets
}

// pruneSet returns block set i, which starts at row from, with the predicates that its
// statistics leave open, or nil if they rule it out.
func (s *Scan) pruneSet(e *openExtent, i int, from int64) *blockSet {
	start, rows := time.Now(), e.footer.SetRows[i]
	set := &blockSet{Set: prune.Set{Rows: rows, Blocks: make([]*layout.Block, len(s.inputs))}, count: rows}
	for j, c := range s.fragment.Columns {
		set.Blocks[j] = e.block(c, i, from)
	}
	set.outputs = s.outputs
	if s.json != nil {
		s.findJSON(set)
	}
	if s.lacksTyped(set, s.outputs.inputs) {
		set.outputs = s.generalOutputs
	}
	set.sorted = sortedRange{to: rows, order: e.order}
	set.skipConstants()
	set.addReferences()
	set.data = make([]blockData, len(set.Blocks))
	for _, p := range s.predicates {
		if s.lacksTyped(set, p.columns) {
			p = p.general
		}
		switch p.checkStatistics(set) {
		case prune.None:
			set.count = 0
		case prune.Unknown:
			if !s.fragment.StatsOnly {
				set.pending = append(set.pending, p)
			}
		}
	}
	if set.count > 0 && len(e.marks) > 0 {
		set.marks, set.first = e.marks, from
		set.count -= e.marks.CountWithin(from, rows)
	}
	s.meters.statistics.record(set, rows, start)
	if set.count == 0 || !s.samples(set) {
		return nil
	}
	return set
}

// samples reports whether the fragment's sample, if it has one, takes the next set.
func (s *Scan) samples(set *blockSet) bool {
	if s.fragment.Sample <= 0 {
		return true
	}
	s.candidates++
	if (s.candidates-1)%s.fragment.Sample != 0 {
		return false
	}
	s.sampled += int64(set.count)
	return true
}

// Weigh returns the bytes of a fragment's blocks that statistics do not rule out. It
// reads only footers. marks is as for Omit.
func Weigh(ctx context.Context, f *fragment.Fragment, extents []Extent, marks []rowmarks.Set) (bytes int64, _ error) {
	s, err := New(f, Options{})
	if err != nil {
		return 0, err
	}
	s.Omit(marks)
	for i, open := range extents {
		file, footer, err := open(ctx)
		if err != nil {
			return 0, err
		}
		_ = file.Close() // it was only read
		for _, set := range s.pruneExtent(&openExtent{footer: footer, marks: s.marksOf(i)}) {
			if len(set.pending) > 0 || !s.summarises(set) {
				bytes += set.size()
			}
		}
	}
	return bytes, nil
}
