package join

import (
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Output makes a join's rows from positions in its sides.
type Output struct {
	spec  *fragment.Join
	kind  kind
	width int // of the probe side
	emit  func(*vector.Batch) error

	facts   *BuildFacts
	hasText bool

	columns []*vector.Vector // scratch for each column of both sides, and for the mark
	batch   vector.Batch
	rows    []int32
}

// BuildFacts is what IN must know of the whole build side.
type BuildFacts struct{ hasRows, hasNull atomic.Bool }

// Observe must be shown every build row before any is probed, from any goroutine.
func (f *BuildFacts) Observe(j *fragment.Join, build *vector.Batch) {
	if j.Kind != fragment.In || build.Rows == 0 {
		return
	}
	f.hasRows.Store(true)
	if slices.Contains(build.Columns[j.Keys[0].Build].Nulls, true) {
		f.hasNull.Store(true)
	}
}

// NewOutput returns the output of a valid join. Only IN needs the facts.
func NewOutput(j *fragment.Join, probe []types.Type, facts *BuildFacts, emit func(*vector.Batch) error) *Output {
	return &Output{
		spec: j, kind: kinds[j.Kind], width: len(probe), facts: facts, emit: emit,
		hasText: slices.ContainsFunc(j.OutputTypes(probe), func(t types.Type) bool { return t.IsBytes() }),
		columns: vector.NewBatch(slices.Concat(probe, j.Build, []types.Type{types.Of(types.Boolean)})).Columns,
		batch:   vector.Batch{Columns: make([]*vector.Vector, len(j.Outputs))},
	}
}

// maxOutputBytes bounds a batch that leaves, since one long text may match any number of rows.
const maxOutputBytes = 2 << 20

// emitBounded is for a batch that may have more text than the probe rows that it is made of.
func (o *Output) emitBounded() error {
	if !o.hasText {
		return o.emit(&o.batch)
	}
	return o.batch.Pieces(maxOutputBytes, func(piece *vector.Batch, _ int) error { return o.emit(piece) })
}

// fetch returns one column of some pairs.
func (o *Output) fetch(column int, probe *vector.Batch, probes []int32, t *Table, builds []int32) *vector.Vector {
	v := o.columns[column]
	if column < o.width {
		v.Gather(probe.Columns[column], probes)
		return v
	}
	source, texts := t.rows.Columns[column-o.width], t.texts[column-o.width]
	if texts == nil {
		v.Gather(source, builds)
		return v
	}
	v.ResizeCoded(texts, len(builds))
	for i, row := range builds {
		v.Ints[i] = int64(row)
	}
	v.Nulls = vector.Take(v.Nulls, source.Nulls, builds)
	if !slices.Contains(v.Nulls, true) {
		v.Nulls = v.Nulls[:0]
	}
	return v
}

func (o *Output) pairs(probe *vector.Batch, probes []int32, t *Table, builds []int32) error {
	whole := len(probes) == probe.Rows && (t.unique || isSequence(probes))
	o.batch.Rows = len(probes)
	for i, column := range o.spec.Outputs {
		if whole && column < o.width {
			o.batch.Columns[i] = probe.Columns[column]
		} else {
			o.batch.Columns[i] = o.fetch(column, probe, probes, t, builds)
		}
	}
	if t.hasLongText || !t.unique {
		return o.emitBounded()
	}
	return o.emit(&o.batch)
}

func isSequence(rows []int32) bool {
	for i, row := range rows {
		if int(row) != i {
			return false
		}
	}
	return true
}

// EmitProbeRows gives the probe rows that the join gives by themselves, once matched is final.
func (o *Output) EmitProbeRows(probe *vector.Batch, matched vector.Bitmap) error {
	if !o.kind.probeRows() {
		return nil
	}
	if o.kind.marks() {
		o.mark(probe, matched)
	}
	return o.alone(probe, 0, func(row int) bool { return o.kind.marks() || matched.Has(row) == o.kind.probeMatched })
}

func (o *Output) mark(probe *vector.Batch, matched vector.Bitmap) {
	v := o.columns[len(o.columns)-1]
	v.Resize(v.Type, probe.Rows)
	mayBeNull := o.spec.Kind == fragment.In && o.facts.hasRows.Load()
	hasNull := mayBeNull && o.facts.hasNull.Load()
	for row := range v.Ints {
		v.Ints[row] = int64(matched[row>>6] >> (row & 63) & 1)
		if v.Ints[row] == 0 && mayBeNull && (hasNull || probe.Columns[o.spec.Keys[0].Probe].IsNull(row)) {
			v.SetNull(row)
		}
	}
}

// EmitBuildRows gives the build rows that the join gives by themselves, once marks is
// final. The first row of build is row first of marks.
func (o *Output) EmitBuildRows(build *vector.Batch, marks vector.Bitmap, first int) error {
	for from := 0; from < build.Rows && o.kind.buildRows(); from += 4 * vector.Size {
		chunk := build.Slice(from, min(from+4*vector.Size, build.Rows))
		if err := o.alone(chunk, o.width, func(row int) bool { return marks.Has(first+from+row) == o.kind.buildMatched }); err != nil {
			return err
		}
	}
	return nil
}

// alone gives the chosen rows of the side whose columns start at offset, with NULLs
// for the other side.
func (o *Output) alone(side *vector.Batch, offset int, chosen func(row int) bool) error {
	o.rows = o.rows[:0]
	for row := range side.Rows {
		if chosen(row) {
			o.rows = append(o.rows, int32(row))
		}
	}
	o.batch.Rows = len(o.rows)
	if o.batch.Rows == 0 {
		return nil
	}
	for i, column := range o.spec.Outputs {
		v, own := o.columns[column], column-offset
		switch {
		case column == len(o.columns)-1:
		case own < 0 || own >= len(side.Columns):
			setNulls(v, len(o.rows))
		case len(o.rows) == side.Rows:
			v = side.Columns[own]
		default:
			v.Gather(side.Columns[own], o.rows)
		}
		o.batch.Columns[i] = v
	}
	if offset == o.width {
		return o.emitBounded()
	}
	return o.emit(&o.batch)
}

func setNulls(v *vector.Vector, n int) {
	v.Resize(v.Type, n)
	clear(v.Ints)
	clear(v.Floats)
	clear(v.Spans)
	v.Nulls = vector.Sized(v.Nulls, n)
	kernel.Fill(v.Nulls, true)
}

// kind is what a kind of join gives.
type kind struct {
	pairs bool
	// Once its matches are known, a probe row may be given by itself, with NULLs for
	// the build side or with a mark. So may a build row, after the last probe row.
	probeMatched, probeUnmatched bool
	buildMatched, buildUnmatched bool
}

var kinds = map[fragment.JoinKind]kind{
	fragment.Inner:     {pairs: true},
	fragment.Left:      {pairs: true, probeUnmatched: true},
	fragment.Single:    {pairs: true, probeUnmatched: true},
	fragment.Right:     {pairs: true, buildUnmatched: true},
	fragment.Full:      {pairs: true, probeUnmatched: true, buildUnmatched: true},
	fragment.Semi:      {probeMatched: true},
	fragment.Anti:      {probeUnmatched: true},
	fragment.Mark:      {probeMatched: true, probeUnmatched: true},
	fragment.In:        {probeMatched: true, probeUnmatched: true},
	fragment.BuildSemi: {buildMatched: true},
	fragment.BuildAnti: {buildUnmatched: true},
}

func (k kind) probeRows() bool { return k.probeMatched || k.probeUnmatched }

func (k kind) buildRows() bool { return k.buildMatched || k.buildUnmatched }

func (k kind) marks() bool { return k.probeMatched && k.probeUnmatched }

func (k kind) gives(column, probeWidth, buildWidth int) bool {
	switch {
	case column < probeWidth:
		return column >= 0 && (k.pairs || k.probeRows())
	case column < probeWidth+buildWidth:
		return k.pairs || k.buildRows()
	default:
		return column == probeWidth+buildWidth && k.marks()
	}
}

// EmitsBuildRows reports whether a join gives build rows after the last probe row.
func EmitsBuildRows(j *fragment.Join) bool { return kinds[j.Kind].buildRows() }

// Prunes reports whether a probe row without a match makes no difference to a join.
func Prunes(j *fragment.Join) bool { return !kinds[j.Kind].probeUnmatched }
