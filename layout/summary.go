package layout

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/hll"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Summary is what a planner wants to know of a whole column. No answer depends on it.
type Summary struct {
	Distinct  hll.Sketch
	TextBytes int64 // the lengths of the values together, if they are text
}

// add takes the rows of all. v is all, or has each of its values once.
func (s *Summary) add(all, v *vector.Vector) {
	if all.HasNulls() && !slices.Contains(all.Nulls, false) {
		return
	}
	s.Distinct.Add(v)
	if !all.Type.IsBytes() {
		return
	}
	total := 0
	if all.Dict == nil && !all.HasNulls() {
		for _, span := range all.Spans {
			total += span.Len()
		}
	} else {
		for i := range all.Len() {
			if !all.IsNull(i) {
				total += len(all.Text(i))
			}
		}
	}
	s.TextBytes += int64(total)
}

// Merge adds the summary of more rows.
func (s *Summary) Merge(more *Summary) {
	s.Distinct.Merge(&more.Distinct)
	s.TextBytes += more.TextBytes
}

// summaries returns those of the extent's columns.
func (b *Builder) summaries() (merged []Summary) {
	// Only the version that has summaries has JSON in parts, and IDs.
	hasParts := func(s *BlockSet) bool {
		return slices.ContainsFunc(s.blocks, func(b Block) bool { return b.Parts != nil })
	}
	if b.OmitSummaries && !slices.ContainsFunc(b.sets, hasParts) && !types.HasColumnIDs(b.Columns) || len(b.sets) == 0 {
		return nil
	}
	merged = make([]Summary, len(b.Columns))
	for _, s := range b.sets {
		for i := range merged {
			merged[i].Merge(&s.summaries[i])
		}
	}
	return merged
}

func (w *footerWriter) summaries(list []Summary) {
	for i := range list {
		w.text(string(list[i].Distinct.Encode()))
		w.number(int(list[i].TextBytes))
	}
}

func (r *footerReader) summaries(columns int) []Summary {
	list := make([]Summary, columns)
	for i := range list {
		sketch, err := hll.Decode(r.Bytes(r.Count(hll.MaxEncoded)))
		r.Abort(err)
		list[i] = Summary{Distinct: sketch, TextBytes: int64(r.Count(math.MaxInt))}
	}
	return list
}
