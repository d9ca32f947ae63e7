package catalog

import (
	"cmp"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// place is where an extent stands in its table. The pieces of one merge share theirs.
type place struct {
	Commit  int64 `msgpack:"commit"`
	Ordinal int64 `msgpack:"place"`
}

func (e *Extent) place() place { return place{e.Commit, e.Ordinal} }

func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.Commit, other.Commit), cmp.Compare(p.Ordinal, other.Ordinal))
}

// inOrder returns extents by their places. It copies them unless they are in order already.
func inOrder(extents []Extent) []Extent {
	compare := func(a, b Extent) int { return a.place().compare(b.place()) }
	if !slices.IsSortedFunc(extents, compare) {
		extents = slices.Clone(extents)
		slices.SortStableFunc(extents, compare)
	}
	return extents
}

// Tally is what a reader knows of some extents without listing them.
type Tally struct {
	Extents int64 `msgpack:"extents"`
	Rows    int64 `msgpack:"rows"` // in the files, with those that are marked
	Bytes   int64 `msgpack:"bytes"`
	Staged  int64 `msgpack:"staged,omitempty"` // extents
	// LeastRows and LeastBytes are each those of the extent that has the least.
	LeastRows  int64 `msgpack:"least_rows"`
	LeastBytes int64 `msgpack:"least_bytes"`

	Marked    int64 `msgpack:"marked,omitempty"` // rows
	MarkBytes int64 `msgpack:"mark_bytes,omitempty"`

	First place `msgpack:"first"`
	Last  place `msgpack:"last"`
	// Contents has the partition if all share one, and the bounds that all have.
	Contents `msgpack:",inline"`
	// Keys is the least and the greatest key of a partition, if there is any.
	Keys []types.Value `msgpack:"keys,omitempty"`
	Ends []end         `msgpack:"ends,omitempty"`
}

// end is the least maximum of a column among the extents that have no NULL in it. A horizon
// that has reached it covers an extent.
type end struct {
	ID    int   `msgpack:"id"`
	Value int64 `msgpack:"value"`
}

func tallyOf(extents []Extent) (t Tally) {
	var one Tally
	for i := range extents {
		e := &extents[i]
		one = Tally{
			Extents: 1, Rows: e.Rows, Bytes: e.Bytes, LeastRows: e.Rows, LeastBytes: e.Bytes, Marked: e.Marks.Count(), MarkBytes: int64(len(e.Marks)),
			First: e.place(), Last: e.place(), Contents: Contents{Partition: e.Partition, Bounds: e.Bounds}, Keys: one.Keys[:0], Ends: one.Ends[:0],
		}
		if e.Staged {
			one.Staged = 1
		}
		if e.Partition != nil {
			one.Keys = append(one.Keys, *e.Partition)
		}
		for _, b := range e.Bounds {
			if !b.HasNulls {
				one.Ends = append(one.Ends, end{b.ID, b.Max.Int.Lo})
			}
		}
		t.add(&one)
	}
	return t
}

// add takes the tally of extents that follow those of t. It keeps none of its slices.
func (t *Tally) add(next *Tally) {
	if next.Extents == 0 {
		return
	}
	if t.Extents == 0 {
		*t = Tally{LeastRows: next.LeastRows, LeastBytes: next.LeastBytes, First: next.First}
		t.Partition = next.Partition
		t.Bounds = slices.Clone(next.Bounds)
	}
	t.Extents += next.Extents
	t.Rows += next.Rows
	t.Bytes += next.Bytes
	t.Staged += next.Staged
	t.Marked += next.Marked
	t.MarkBytes += next.MarkBytes
	t.LeastRows = min(t.LeastRows, next.LeastRows)
	t.LeastBytes = min(t.LeastBytes, next.LeastBytes)
	t.Last = next.Last
	if t.Partition != nil && (next.Partition == nil || compareValues(t.Partition, next.Partition) != 0) {
		t.Partition = nil
	}
	t.addBounds(&next.Contents)
	for i := range next.Keys {
		t.addKey(&next.Keys[i])
	}
	for _, e := range next.Ends {
		t.addEnd(e)
	}
}

func (t *Tally) addBounds(next *Contents) {
	for i := len(t.Bounds) - 1; i >= 0; i-- {
		b := &t.Bounds[i]
		other := next.BoundsOf(ColumnRef{ID: b.ID})
		if other == nil {
			t.Bounds = slices.Delete(t.Bounds, i, i+1)
			continue
		}
		b.HasNulls = b.HasNulls || other.HasNulls
		if other.Min.Null {
			continue
		}
		if b.Min.Null || compareValues(&other.Min, &b.Min) < 0 {
			b.Min = other.Min
		}
		if b.Max.Null || compareValues(&other.Max, &b.Max) > 0 {
			b.Max = other.Max
		}
	}
}

func (t *Tally) addKey(key *types.Value) {
	switch {
	case len(t.Keys) == 0:
		t.Keys = []types.Value{*key, *key}
	case compareValues(key, &t.Keys[0]) < 0:
		t.Keys[0] = *key
	case compareValues(key, &t.Keys[1]) > 0:
		t.Keys[1] = *key
	}
}

func (t *Tally) addEnd(e end) {
	for i := range t.Ends {
		if t.Ends[i].ID == e.ID {
			t.Ends[i].Value = min(t.Ends[i].Value, e.Value)
			return
		}
	}
	t.Ends = append(t.Ends, e)
}

// compareValues orders values of one type. It is the type's own order for integers and
// text, which alone have bounds. Of any other type it only tells values apart.
func compareValues(a, b *types.Value) int {
	switch {
	case a.Null && !b.Null:
		return -1
	case b.Null && !a.Null:
		return 1
	case a.Int != b.Int:
		return a.Int.Cmp(b.Int)
	}
	return cmp.Or(cmp.Compare(a.Text, b.Text), cmp.Compare(math.Float64bits(a.Float), math.Float64bits(b.Float)))
}

// LiveRows returns how many of the rows are not marked.
func (t Tally) LiveRows() int64 { return t.Rows - t.Marked }

func (t *Tally) mayHavePartition(key *types.Value) bool {
	return len(t.Keys) == 2 && compareValues(key, &t.Keys[0]) >= 0 && compareValues(key, &t.Keys[1]) <= 0
}

// placesOf returns whether a tally may count one of some extents, as they were read. One
// that has not been read from the catalog has no place, and may be anywhere.
func placesOf(extents []Extent) func(*Tally) bool {
	places := make([]place, len(extents))
	for i := range extents {
		if extents[i].Commit == 0 {
			return func(*Tally) bool { return true }
		}
		places[i] = extents[i].place()
	}
	slices.SortFunc(places, place.compare)
	return func(t *Tally) bool {
		at, _ := slices.BinarySearchFunc(places, t.First, place.compare)
		return at < len(places) && places[at].compare(t.Last) <= 0
	}
}
