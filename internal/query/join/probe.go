package join

import (
	"bytes"
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
)

var errSecondRow = errkind.Query.Errorf("a subquery used as a value has returned more than one row")

// Prober probes tables on one goroutine.
type Prober struct {
	*Output
	ctx      context.Context
	table    *Table
	residual *expr.Program
	tested   []int // the columns that the residual uses
	// Marks has the table's rows that have matched, if the join gives build rows.
	Marks vector.Bitmap

	keys            []*vector.Vector
	hasher          keyhash.Partitioner
	homes           []uint64
	active, cursors []int32 // probe rows that have candidates left, and the next of each
	probes, builds  []int32 // pairs
	everyRow        []int32 // 0, 1, 2, …
	matched, kept   vector.Bitmap
	done            vector.Bitmap // probe rows that need no more candidates
	candidates      vector.Batch
	candidateKeys   []*vector.Vector
	touched         byte // keeps the loads in touch from being optimised away
}

// NewProber returns a prober, which needs a table from Use.
func NewProber(ctx context.Context, j *fragment.Join, probe []types.Type, facts *BuildFacts, emit func(*vector.Batch) error) (p *Prober, err error) {
	if err := validate(j, probe); err != nil {
		return nil, err
	}
	p = &Prober{Output: NewOutput(j, probe, facts, emit), ctx: ctx, keys: make([]*vector.Vector, len(j.Keys))}
	for _, k := range j.Keys {
		p.candidateKeys = append(p.candidateKeys, vector.New(j.Build[k.Build]))
	}
	if j.Residual == nil {
		return p, nil
	}
	if p.residual, err = expr.Compile(ctx, []*expr.Expr{j.Residual}, slices.Concat(probe, j.Build)); err != nil {
		return nil, err
	}
	p.tested, p.candidates.Columns = j.Residual.Columns(), make([]*vector.Vector, len(probe)+len(j.Build))
	return p, nil
}

// Use starts on a table: the whole build side, or its next partition.
func (p *Prober) Use(t *Table) {
	p.table = t
	if p.kind.buildRows() {
		p.Marks = p.Marks.Empty(t.rows.Rows)
	}
}

// Add joins probe rows with a table that is the whole build side.
func (p *Prober) Add(batch *vector.Batch) error {
	p.matched = p.matched.Empty(batch.Rows)
	if err := p.Match(batch, p.matched); err != nil {
		return err
	}
	return p.EmitProbeRows(batch, p.matched)
}

// Match gives the pairs of a batch and the table, and adds to matched the probe rows
// that have one.
//
// It goes in rounds, each taking about a vector of candidates from the chains of all
// rows that are not yet done.
func (p *Prober) Match(batch *vector.Batch, matched vector.Bitmap) error {
	p.start(batch)
	p.done = p.done.Empty(batch.Rows)
	for len(p.active) > 0 {
		// One batch can take minutes, if each of its rows has millions of candidates.
		if p.ctx.Err() != nil {
			return context.Cause(p.ctx)
		}
		p.advance()
		if p.table.set == nil {
			p.keepEqual()
		}
		if err := p.keepResidual(batch); err != nil {
			return err
		}
		if err := p.note(matched); err != nil {
			return err
		}
		if p.kind.pairs && len(p.probes) > 0 {
			if err := p.pairs(batch, p.probes, p.table, p.builds); err != nil {
				return err
			}
		}
	}
	return nil
}

// start finds the chain of each probe row.
func (p *Prober) start(batch *vector.Batch) {
	for i, k := range p.table.spec.Keys {
		p.keys[i] = batch.Columns[k.Probe]
	}
	p.active, p.cursors = vector.Sized(p.active, batch.Rows), vector.Sized(p.cursors, batch.Rows)
	if p.table.set == nil {
		p.findByHash(batch.Rows)
	} else if p.findInSet(p.keys[0]) {
		for len(p.everyRow) < batch.Rows {
			p.everyRow = append(p.everyRow, int32(len(p.everyRow)))
		}
		copy(p.active, p.everyRow)
		return
	}
	n, active, cursors := 0, p.active, p.cursors
	for row, head := range cursors {
		active[n], cursors[n] = int32(row), head
		n += int(1 + head>>31)
	}
	p.active, p.cursors = active[:n], cursors[:n]
}

// findInSet sets the cursors, and reports whether each row is sure to have one.
func (p *Prober) findInSet(v *vector.Vector) (all bool) {
	cursors := p.cursors
	all = p.table.headsOf(cursors, v.Ints)
	for row, high := range v.High {
		if high != v.Ints[row]>>63 {
			cursors[row] = none
		}
	}
	for row, null := range v.Nulls {
		cursors[row] |= -int32(kernel.Bit(null))
	}
	return all && !v.IsWide() && !v.HasNulls()
}

func (p *Prober) findByHash(rows int) {
	t := p.table
	hashes := p.hasher.Rows(p.keys, rows, t.seed)
	p.homes = t.homes(p.homes, hashes)
	// Listing the rows whose first slot is another hash's takes no branch.
	cursors, others, n := p.cursors[:rows], p.active, 0
	for row, slot := range p.homes[:rows] {
		cursors[row], others[n] = headOf(slot), int32(row)
		n += int(kernel.Bit(slot != 0) & kernel.Bit((slot^hashes[row])>>32 != 0))
	}
	for _, row := range others[:n] {
		cursors[row] = headOf(*t.slot(hashes[row]))
	}
}

// advance takes the next round's candidates.
func (p *Prober) advance() {
	if p.table.unique {
		p.probes, p.active = p.active, p.probes[:0]
		p.builds, p.cursors = p.cursors, p.builds[:0]
		return
	}
	each, next, left := max(1, vector.Size/len(p.active)), p.table.next, 0
	if !p.kind.pairs && p.residual == nil && !p.kind.buildRows() {
		each = 1 // the first will nearly always do
	}
	probes, builds, n := vector.Sized(p.probes, each*len(p.active)), vector.Sized(p.builds, each*len(p.active)), 0
	for i, row := range p.active {
		if p.done.Has(int(row)) {
			continue
		}
		cursor := p.cursors[i]
		for end := n + each; n < end && cursor != none; n++ {
			probes[n], builds[n], cursor = row, cursor, next[cursor]
		}
		if cursor != none {
			p.active[left], p.cursors[left] = row, cursor
			left++
		}
	}
	p.probes, p.builds, p.active = probes[:n], builds[:n], p.active[:left]
}

func (p *Prober) keepResidual(batch *vector.Batch) error {
	if p.residual == nil || len(p.probes) == 0 {
		return nil
	}
	p.candidates.Rows = len(p.probes)
	for _, column := range p.tested {
		p.candidates.Columns[column] = p.fetch(column, batch, p.probes, p.table, p.builds)
	}
	p.kept = p.kept.Full(len(p.probes))
	if err := p.residual.Keep(&p.candidates, p.kept); err != nil {
		return err
	}
	p.retain(func(i int) bool { return p.kept.Has(i) })
	return nil
}

// retain keeps the pairs for which test holds.
func (p *Prober) retain(test func(pair int) bool) {
	n := 0
	for i := range p.probes {
		if test(i) {
			p.probes[n], p.builds[n] = p.probes[i], p.builds[i]
			n++
		}
	}
	p.probes, p.builds = p.probes[:n], p.builds[:n]
}

// note records the pairs for the rows that are given by themselves.
func (p *Prober) note(matched vector.Bitmap) error {
	if p.kind.probeRows() {
		single := p.spec.Kind == fragment.Single
		for _, row := range p.probes {
			if single && matched.Has(int(row)) {
				return errSecondRow
			}
			matched.Set(int(row))
		}
		if !p.kind.pairs {
			copy(p.done, matched)
		}
	}
	if p.kind.buildRows() {
		// With keys alone, whoever marked one row of a key goes on to mark them all.
		once := !p.kind.pairs && p.residual == nil
		for i, row := range p.builds {
			if once && p.Marks.Has(int(row)) {
				p.done.Set(int(p.probes[i]))
			}
			p.Marks.Set(int(row))
		}
	}
	return nil
}

// keepEqual drops the pairs whose keys have only their hash in common. It takes NULL
// as equal to NULL: where a key does not, no chain has a NULL.
func (p *Prober) keepEqual() {
	for i, k := range p.spec.Keys {
		a, b := p.keys[i], p.candidateKeys[i]
		// Fetching all the candidates first lets their cache misses overlap.
		b.Gather(p.table.rows.Columns[k.Build], p.builds)
		if a.Type.IsBytes() {
			p.touch(b)
		}
		if !areAllEqual(a, p.probes, b) {
			p.retain(func(pair int) bool { return !vector.IsDistinct(a, int(p.probes[pair]), b, pair) })
		}
	}
}

// areAllEqual reports whether some rows of a are sure to equal those of b. They nearly always
// do, since their hashes are equal.
func areAllEqual(a *vector.Vector, rows []int32, b *vector.Vector) bool {
	if a.IsWide() || b.IsWide() || a.Type.IsFloat() {
		return false
	}
	hasNulls := a.HasNulls() || b.HasNulls()
	if a.Type.IsIntegral() && !hasNulls {
		var differences int64
		for pair, n := range b.Ints[:len(rows)] {
			differences |= a.Ints[rows[pair]] ^ n
		}
		return differences == 0
	}
	isText := a.Type.IsBytes()
	for pair, row := range rows {
		var equal bool
		switch {
		case hasNulls && (a.IsNull(int(row)) || b.IsNull(pair)):
			equal = a.IsNull(int(row)) == b.IsNull(pair)
		case isText:
			equal = bytes.Equal(a.Text(int(row)), b.Text(pair))
		default:
			equal = a.Ints[row] == b.Ints[pair]
		}
		if !equal {
			return false
		}
	}
	return true
}

// touch loads the start of each text of a flat vector into the cache.
func (p *Prober) touch(v *vector.Vector) {
	touched, last := p.touched, len(v.Data)-1
	for i := 0; last >= 0 && i < len(v.Spans); i++ {
		touched |= v.Data[min(v.Spans[i].Offset(), last)]
	}
	p.touched = touched
}
