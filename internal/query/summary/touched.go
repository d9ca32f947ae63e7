package summary

import (
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// The values of a key are listed up to these limits, which keep a fragment within a message. Beyond them, their range stands for them.
const (
	maxListed      = 1024
	maxListedBytes = 16 << 10
	// maxDescribed is how many keys, from the first on, tell the groups.
	maxDescribed = 8
)

// Touched describes some groups of a summary by conditions, which other groups may meet too.
type Touched struct {
	definition *Definition
	keys       []keyValues
	hasGroups  bool
}

type keyValues struct {
	listed   map[types.Value]bool // nil once there are too many
	bytes    int
	min, max types.Value
	hasNull  bool
}

// NewTouched describes no group.
func NewTouched(d *Definition) *Touched {
	t := &Touched{definition: d, keys: make([]keyValues, min(d.Keys, maxDescribed))}
	for i := range t.keys {
		t.keys[i] = keyValues{listed: map[types.Value]bool{}, min: types.Value{Null: true}}
	}
	return t
}

// Add takes rows of the summary.
func (t *Touched) Add(groups *vector.Batch) error {
	t.hasGroups = t.hasGroups || groups.Rows > 0
	for i := range t.keys {
		v := groups.Columns[i]
		for row := 0; row < groups.Rows && isDescribed(v.Type); row++ {
			t.keys[i].add(v.Type, v.Value(row))
		}
	}
	return nil
}

func isDescribed(t types.Type) bool {
	return t.IsIntegral() && t.Kind != types.Interval || t.Kind == types.Text
}

func (k *keyValues) add(t types.Type, v types.Value) {
	switch {
	case v.Null:
		k.hasNull = true
		return
	case k.min.Null:
		k.min, k.max = v, v
	case t.Compare(v, k.min) < 0:
		k.min = v
	case t.Compare(v, k.max) > 0:
		k.max = v
	}
	if k.listed == nil || k.listed[v] {
		return
	}
	k.listed[v] = true
	k.bytes += len(v.Text)
	if len(k.listed) > maxListed || k.bytes > maxListedBytes {
		k.listed = nil
	}
}

// IsEmpty reports whether there is no group.
func (t *Touched) IsEmpty() bool { return !t.hasGroups }

// InSummary returns the condition on the summary's columns, or nil if all rows meet it.
func (t *Touched) InSummary() *expr.Expr {
	var conjuncts []*expr.Expr
	for i := range t.keys {
		conjuncts = append(conjuncts, t.keys[i].condition(t.definition.column(i))...)
	}
	return conjunction(expr.And, conjuncts)
}

// InTable returns conjuncts on the summary's inputs that, after its filter, keep the rows of the same groups.
func (t *Touched) InTable() (conjuncts []*expr.Expr) {
	for i := range t.keys {
		key := t.definition.Outputs[i]
		conjuncts = slices.Concat(conjuncts, t.keys[i].clockRange(key), t.keys[i].condition(key))
	}
	return conjuncts
}

// condition returns at most one conjunct.
func (k *keyValues) condition(key *expr.Expr) []*expr.Expr {
	if !isDescribed(key.Type) || len(k.min.Text)+len(k.max.Text) > maxListedBytes {
		return nil
	}
	var branches []*expr.Expr
	switch {
	case k.min.Null:
	case k.listed == nil:
		branches = append(branches, operation(expr.And, boolean,
			operation(expr.Ge, boolean, key, expr.NewConst(key.Type, k.min)), operation(expr.Le, boolean, key, expr.NewConst(key.Type, k.max))))
	default:
		among := operation(expr.In, boolean, key)
		for _, v := range slices.SortedFunc(maps.Keys(k.listed), key.Type.Compare) {
			among.Args = append(among.Args, expr.NewConst(key.Type, v))
		}
		branches = append(branches, among)
	}
	if k.hasNull {
		branches = append(branches, operation(expr.IsNull, boolean, key))
	}
	return []*expr.Expr{conjunction(expr.Or, branches)}
}

// clockRange bounds the time that a key has the buckets of, which lets a scan skip blocks.
func (k *keyValues) clockRange(key *expr.Expr) []*expr.Expr {
	g := gridOf(key)
	if g == nil || k.hasNull {
		return nil
	}
	from, fromFits := microsOf(k.min.Int.Lo, key.Type)
	last, lastFits := microsOf(k.max.Int.Lo, key.Type)
	if !fromFits || !lastFits {
		return nil
	}
	clock, to := g.clock, g.ceil(last+1)
	if zoneOfLocal(clock) != nil { // no offset reaches a day
		clock = zoneless(clock.Args[0])
		from, to = from-day, to+day
	}
	return []*expr.Expr{compared(clock, expr.Ge, from), compared(clock, expr.Lt, to)}
}
