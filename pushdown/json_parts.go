package pushdown

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/shred"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/layout"
)

// This file finds the JSON inputs in a block set. The best case is a stored block that has
// just an input's values, which is then the input's own. Otherwise a recipe computes them
// from parts: further blocks of the set, which follow those of the inputs.

// recipe says how an input is computed in one block set.
type recipe struct {
	parts []int // positions in the set's Blocks
	// column describes the only part, unless the input is put together from skeletons.
	column *shred.Column
	// Otherwise the parts are the skeletons, the rest, and the paths of from that have these numbers.
	from    *layout.Parts
	numbers []int
}

// wholeColumn describes a block that is not in parts, as the column of the empty path.
var wholeColumn = &shred.Column{Kind: shred.Mixed}

// mayBeStored reports whether a path can be stored so that a cast to t has nothing to parse.
func mayBeStored(t types.Type) bool {
	return t.IsInteger() || slices.Contains([]types.Kind{types.Double, types.Boolean, types.Timestamp, types.TimestampTZ}, t.Kind)
}

// unknownBlock has statistics from which nothing follows. Its count of NULLs is impossible, so
// the block seems to have some, and yet not only those.
func unknownBlock(t types.Type, rows int) *layout.Block {
	b := &layout.Block{Nulls: rows + 1}
	switch t.Physical() {
	case types.Bytes:
		b.Max.Text = "\xff"
	case types.Floats:
		b.Min.Float, b.Max.Float = math.Inf(-1), math.NaN()
	default:
		b.Min.Int, b.Max.Int = int128.Int{Hi: math.MinInt64}, int128.Int{Hi: math.MaxInt64, Lo: -1}
	}
	return b
}

func (b *blockSet) isUnknown(input int) bool { return b.Blocks[input].Nulls > b.Rows }

func (b *blockSet) isComputed(input int) bool { return b.recipes != nil && b.recipes[input] != nil }

// lacksTyped reports whether the set does not store some of the inputs in their types.
func (s *Scan) lacksTyped(set *blockSet, inputs []int) bool {
	return s.json != nil && slices.ContainsFunc(inputs, func(i int) bool {
		return s.json[i] != nil && s.json[i].form == asTyped && set.isUnknown(i)
	})
}

// findJSON takes a set in which each JSON input has the block of its table column.
func (s *Scan) findJSON(set *blockSet) {
	set.recipes = make([]*recipe, len(s.inputs))
	stored := slices.Clone(set.Blocks)
	wanted := make([]bool, len(s.inputs))
	for i, in := range s.json {
		if in != nil && in.form == asTyped {
			set.findTyped(i, in, s.inputs[i], stored[i])
		}
	}
	want := func(typed, general []int) {
		if s.lacksTyped(set, typed) {
			for _, i := range general {
				wanted[i] = true
			}
		}
	}
	want(s.outputs.inputs, s.generalOutputs.inputs)
	for _, p := range s.predicates {
		if p.general != nil {
			want(p.columns, p.general.columns)
		}
	}
	for i, in := range s.json {
		switch {
		case in == nil || in.form == asTyped || stored[i].Nulls == set.Rows && stored[i].Range.Length == 0:
		case !in.used && !wanted[i]:
			set.Blocks[i] = unknownBlock(s.inputs[i], set.Rows)
		case in.form == wholeDocument:
			set.findDocument(i, stored[i])
		default:
			set.findPath(i, in, s.inputs[i], stored[i])
		}
	}
}

// leader returns the part that has all that lies at a path, or nil.
func leader(in *jsonInput, stored *layout.Block) *layout.Part {
	for i := 0; stored.Parts != nil && i < len(stored.Parts.Paths); i++ {
		if part := &stored.Parts.Paths[i]; part.Leads(in.path) {
			return part
		}
	}
	return nil
}

func (b *blockSet) findTyped(input int, in *jsonInput, t types.Type, stored *layout.Block) {
	part := leader(in, stored)
	switch {
	case stored.Nulls == b.Rows || part != nil && part.Nulls == b.Rows:
		b.Blocks[input] = &layout.Block{Nulls: b.Rows, Exact: true}
	case part == nil || len(part.Path) < len(in.path):
		b.Blocks[input] = unknownBlock(t, b.Rows)
	case holdsAs(part, t):
		b.Blocks[input] = &part.Block
	case part.Kind == shred.Integers && t.Kind == types.Double:
		b.compute(input, &part.Column, &part.Block)
		b.Blocks[input] = &layout.Block{Nulls: part.Nulls, Exact: true, Min: types.Value{Float: part.Min.Int.Float64()}, Max: types.Value{Float: part.Max.Int.Float64()}}
	default:
		b.Blocks[input] = unknownBlock(t, b.Rows)
	}
}

// holdsAs reports whether the values of a part are what a cast of their text to t gives.
func holdsAs(part *layout.Part, t types.Type) bool {
	switch {
	case t.IsInteger():
		lo, hi := t.Range()
		return part.Kind == shred.Integers && lo.Cmp(part.Min.Int) <= 0 && part.Max.Int.Cmp(hi) <= 0
	case t.Kind == types.TimestampTZ:
		return part.Kind == shred.Timestamps && part.Style.IsUTC()
	}
	return part.Type() == t
}

func (b *blockSet) findDocument(input int, stored *layout.Block) {
	if stored.Parts == nil {
		return
	}
	statistics := *stored
	statistics.Range.Length = 0
	b.Blocks[input] = &statistics
	b.join(input, nil, stored)
}

func (b *blockSet) findPath(input int, in *jsonInput, t types.Type, stored *layout.Block) {
	b.Blocks[input] = unknownBlock(t, b.Rows)
	part := leader(in, stored)
	switch {
	case stored.Parts == nil:
		b.compute(input, wholeColumn, stored)
	case part != nil && len(part.Path) < len(in.path):
		b.compute(input, &part.Column, &part.Block)
	case part == nil || in.form == asJSON && part.HasNull:
		b.join(input, in, stored)
	case part.Type() == t:
		b.Blocks[input] = &part.Block
	default:
		b.compute(input, &part.Column, &part.Block)
		statistics := b.Blocks[input]
		statistics.Nulls = part.Nulls
		if in.form == asText && part.Kind == shred.Timestamps && part.Style.KeepsOrder() {
			statistics.Min.Text = string(part.Style.Append(nil, part.Min.Int.Lo))
			statistics.Max.Text = string(part.Style.Append(nil, part.Max.Int.Lo))
			statistics.Exact = true
		}
	}
}

func (b *blockSet) compute(input int, c *shred.Column, from *layout.Block) {
	b.recipes[input] = &recipe{column: c, parts: []int{b.addPart(from, c.Type())}}
}

// join has an input put together from skeletons. in is nil for the whole document.
func (b *blockSet) join(input int, in *jsonInput, stored *layout.Block) {
	document, from := wholeColumn.Type(), stored.Parts
	r := &recipe{from: from, parts: []int{b.addPart(stored, document), b.addPart(&from.Rest.Block, document)}}
	for number := range from.Paths {
		if part := &from.Paths[number]; in == nil || part.Meets(in.path) {
			r.numbers, r.parts = append(r.numbers, number), append(r.parts, b.addPart(&part.Block, part.Type()))
		}
	}
	b.recipes[input] = r
}

// addPart returns the position of a block, which all the recipes share.
func (b *blockSet) addPart(block *layout.Block, t types.Type) int {
	inputs := len(b.recipes)
	if at := slices.Index(b.Blocks[inputs:], block); at >= 0 {
		return inputs + at
	}
	b.Blocks, b.partTypes = append(b.Blocks, block), append(b.partTypes, t)
	return len(b.Blocks) - 1
}
