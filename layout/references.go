package layout

import "slices"

// A block may be coded against that of another column in its block set, its reference.
// A reference has none itself. The footer's section has, for each block by column and set:
//
//	reference  0, or 1 more than the column

func (f *Footer) hasReferences() bool {
	return slices.ContainsFunc(f.Blocks, func(column []Block) bool {
		return slices.ContainsFunc(column, func(b Block) bool { return b.reference != 0 })
	})
}

func (w *footerWriter) references(f *Footer) {
	for _, column := range f.Blocks {
		for i := range column {
			w.number(column[i].reference)
		}
	}
}

func (r *footerReader) references(f *Footer) {
	for _, column := range f.Blocks {
		for set := range column {
			b := &column[set]
			b.reference = r.Count(len(f.Columns))
			if b.reference != 0 {
				b.Reference = &f.Blocks[b.reference-1][set]
			}
		}
	}
	for _, column := range f.Blocks {
		for set := range column {
			if b := &column[set]; b.Reference != nil && (b.Reference.Reference != nil || b.Reference.Range.Length == 0) {
				r.Fail("a reference is empty, or has a reference")
			}
		}
	}
}
