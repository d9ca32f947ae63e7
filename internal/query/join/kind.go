package join

import "github.com/scand-db/scand/internal/query/fragment"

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
