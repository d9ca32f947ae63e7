package layout

import (
	"slices"

	"github.com/scand-db/scand/internal/data/shred"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// A block of a JSON column may be stored in parts, as package shred makes them. The block
// itself then has the skeletons, but the statistics of the documents.

// pathsCodec marks such a block in the footer, where its parts follow it:
//
//	parts  the block of the rest, the number of paths, and for each:
//	       path, kind, time style, has null (0 or 1), block
//	path   its position among those seen so far; a new one's count of keys and keys follow
const pathsCodec = "paths"

// setPaths bounds the paths of all the JSON columns of a block set, for the footer's sake.
const setPaths = 4 * shred.MaxColumns

// Parts is what a block of skeletons needs to give documents.
type Parts struct {
	Rest  Part
	Paths []Part // by the numbers that the skeletons use
}

// Part is one of the blocks of some documents.
type Part struct {
	shred.Column
	Block

	data []byte // until it is written
}

func (p *Parts) all() (list []*Part) {
	if p == nil {
		return nil
	}
	list = append(make([]*Part, 0, 1+len(p.Paths)), &p.Rest)
	for i := range p.Paths {
		list = append(list, &p.Paths[i])
	}
	return list
}

func (p *Parts) size() (bytes int64) {
	for _, part := range p.all() {
		bytes += part.Range.Length
	}
	return bytes
}

// parts returns those of all blocks as they lie in the file: by column, by path, and then by block set.
func (f *Footer) parts() (list []*Part) {
	for _, column := range f.Blocks {
		groups := partsByPath(column)
		slices.SortFunc(groups, func(a, b []*Part) int { return slices.Compare(a[0].Path, b[0].Path) })
		for _, group := range groups {
			list = append(list, group...)
		}
	}
	return list
}

// partsByPath groups a column's parts. Sorting them all would take as long as reading the footer.
func partsByPath(column []Block) (groups [][]*Part) {
	positions := map[string]int{}
	var spelled footerWriter
	for i := range column {
		for _, part := range column[i].Parts.all() {
			spelled.data = spelled.data[:0]
			spelled.keys(part.Path)
			at, seen := positions[string(spelled.data)]
			if !seen {
				at = len(groups)
				positions[string(spelled.data)] = at
				groups = append(groups, nil)
			}
			groups[at] = append(groups[at], part)
		}
	}
	return groups
}

// PartCount returns how many blocks f describes besides its Blocks.
func (f *Footer) PartCount() int { return f.partCount }

// split returns the skeletons and the other parts of a column's documents, or else the column as it is.
func (e *Encoder) split(c types.Column, v *vector.Vector) (*vector.Vector, *Parts) {
	if c.Type.Kind != types.JSON || c.Codec != "" {
		return v, nil
	}
	documents := 0
	for _, other := range e.Columns {
		if other.Type.Kind == types.JSON {
			documents++
		}
	}
	paths := e.splitter.Split(v, setPaths/documents)
	if paths == 0 {
		return v, nil
	}
	p := &Parts{Paths: make([]Part, paths)}
	p.Rest.Block, p.Rest.data = e.encodeBlock(&e.splitter.Rest, "")
	for i := range p.Paths {
		part := &p.Paths[i]
		column, values := e.splitter.Column(i)
		part.Column = column
		part.Block, part.data = e.encodeBlock(values, "")
		part.measure(values, values)
	}
	return &e.splitter.Skeleton, p
}

func (w *footerWriter) parts(p *Parts) {
	w.block(&p.Rest.Block, p.Rest.Type())
	w.number(len(p.Paths))
	for i := range p.Paths {
		part := &p.Paths[i]
		w.path(part.Path)
		w.number(int(part.Kind))
		w.number(int(part.Style))
		w.flag(part.HasNull)
		w.block(&part.Block, part.Type())
	}
}

func (w *footerWriter) keys(keys []string) {
	w.number(len(keys))
	for _, key := range keys {
		w.text(key)
	}
}

func (w *footerWriter) path(keys []string) {
	var spelled footerWriter
	spelled.keys(keys)
	if position, seen := w.paths[string(spelled.data)]; seen {
		w.number(position)
		return
	}
	w.number(len(w.paths))
	w.paths[string(spelled.data)] = len(w.paths)
	w.data = append(w.data, spelled.data...)
}

func (r *footerReader) parts(rows int) *Parts {
	p := &Parts{}
	r.block(&p.Rest.Block, p.Rest.Type(), rows)
	p.Paths = make([]Part, r.Count(min(shred.MaxColumns, r.Left()/minBlockEntry)))
	for i := range p.Paths {
		part := &p.Paths[i]
		part.Path = r.path()
		part.Kind = shred.Kind(r.Count(int(shred.Kinds) - 1))
		part.Style = shred.TimeStyle(r.Count(shred.TimeStyles - 1))
		part.HasNull = r.flag()
		r.block(&part.Block, part.Type(), rows)
	}
	if slices.ContainsFunc(p.all(), func(part *Part) bool { return part.bloom.Length != 0 }) {
		r.Fail("a part of a document has a Bloom filter")
	}
	return p
}

func (r *footerReader) path() []string {
	position := r.Count(len(r.paths))
	if position == len(r.paths) {
		keys := make([]string, r.Count(shred.MaxKeys))
		for i := range keys {
			keys[i] = r.text(shred.MaxKey)
		}
		r.paths = append(r.paths, keys)
	}
	return r.paths[position]
}
