package pushdown

import (
	"slices"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Section is what is known of the groups of one block set: whether they come in order,
// and which are local to it.
type Section struct {
	// Sorted says that the rows of the extent are in the order of one of the keys.
	Sorted bool
	// Own, unless nil, is a condition on the rows that are grouped. The group of a row for
	// which it is true has all its rows in this set. It needs a fragment with a LocalFinalAgg.
	Own *expr.Expr
}

// Announce has a scan that has not started call listen on a sink's thread: before the
// rows of a block set of which something is known, and with the zero Section after them.
func (s *Scan) Announce(listen func(sink int, section Section) error) { s.listen = listen }

// keyInput returns the input that a key of the grouping copies.
func (s *Scan) keyInput(key int) (int, bool) {
	f := s.fragment
	input, ok := f.InputOf(len(f.Operations), key)
	return input, ok && f.Grouping != nil && key < f.Grouping.Keys
}

// findLocalGroups gives each of an extent's sets its Section.
func (s *Scan) findLocalGroups(e *openExtent, sets []*blockSet) {
	f, sorted := s.fragment, false
	if s.listen == nil || f.Grouping == nil {
		return
	}
	for key, stored := 0, s.varying(e.order); key < f.Grouping.Keys && len(stored) > 0; key++ {
		input, ok := s.keyInput(key)
		sorted = sorted || ok && input == stored[0].Column
	}
	for _, set := range sets {
		set.localGroups.Sorted = sorted
	}
	if f.LocalFinalAgg == nil {
		return
	}
	if input, ok := s.keyInput(f.LocalFinalAgg.Key); ok {
		s.findOwn(sets, input)
	}
}

// findOwn takes all the sets of an extent that may have rows.
func (s *Scan) findOwn(sets []*blockSet, input int) {
	sets = slices.DeleteFunc(slices.Clone(sets), func(set *blockSet) bool { return set.Blocks[input].Nulls == set.Rows })
	ranges := make([]fragment.Range, len(sets))
	for i, set := range sets {
		ranges[i] = fragment.Range{Min: set.Blocks[input].Min, Max: set.Blocks[input].Max}
	}
	t, final := s.inputs[input], s.fragment.LocalFinalAgg
	overlaps := fragment.Overlaps(t, ranges)
	for i, set := range sets {
		taken := slices.Concat(ranges[i].Meeting(t, overlaps), ranges[i].Meeting(t, final.Shared))
		set.localGroups.Own = firstGap(expr.NewColumn(final.Key, t), ranges[i], taken)
	}
}

// firstGap returns the condition that key is in the first part of whole that no range
// takes, or nil if there is none. key is known to lie in whole.
func firstGap(key *expr.Expr, whole fragment.Range, taken []fragment.Range) *expr.Expr {
	t, boolean := key.Type, types.Of(types.Boolean)
	slices.SortFunc(taken, func(a, b fragment.Range) int { return t.Compare(a.Min, b.Min) })
	from, lower := whole.Min, &expr.Expr{Op: expr.IsNotNull, Type: boolean, Args: []*expr.Expr{key}}
	for ; len(taken) > 0 && t.Compare(taken[0].Min, from) <= 0; taken = taken[1:] {
		if t.Compare(taken[0].Max, from) < 0 {
			continue
		}
		from = taken[0].Max
		var ok bool
		if from.Text, ok = roundUp(from.Text); !ok || t.Compare(from, whole.Max) >= 0 {
			return nil
		}
		lower = &expr.Expr{Op: expr.Gt, Type: boolean, Args: []*expr.Expr{key, expr.NewConst(t, from)}}
	}
	if len(taken) == 0 {
		return lower
	}
	to := taken[0].Min
	to.Text = roundDown(to.Text)
	upper := &expr.Expr{Op: expr.Lt, Type: boolean, Args: []*expr.Expr{key, expr.NewConst(t, to)}}
	return &expr.Expr{Op: expr.And, Type: boolean, Args: []*expr.Expr{lower, upper}}
}

// Statistics cut long text anywhere, but a constant must be UTF-8.

func roundDown(text string) string {
	for !utf8.ValidString(text) {
		text = text[:len(text)-1]
	}
	return text
}

func roundUp(text string) (_ string, ok bool) {
	valid := roundDown(text)
	if valid == text {
		return text, true
	}
	last, size := utf8.DecodeLastRuneInString(valid)
	return valid[:len(valid)-size] + string(last+1), size > 0 && utf8.ValidRune(last+1)
}

// emitLocalGroups is emit between the announcements that a set calls for.
func (w *worker) emitLocalGroups(set *blockSet) error {
	if set.localGroups == (Section{}) {
		return w.emit(set)
	}
	if err := w.scan.listen(w.number, set.localGroups); err != nil {
		return err
	}
	if err := w.emit(set); err != nil {
		return err
	}
	return w.scan.listen(w.number, Section{})
}
