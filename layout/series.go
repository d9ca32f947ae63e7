package layout

import "github.com/scand-db/scand/decompress"

// seriesSets is how many block sets share the symbol tables of the first among them.
const seriesSets = 16

// Series spares most block sets of one write the training of symbol tables. The zero value is ready for use.
type Series struct {
	sets       int
	precedents []*decompress.Precedent // by column
}

// Place is that of one block set in a Series. The zero value stands alone.
type Place struct {
	precedents []*decompress.Precedent
	leads      bool
}

// Next returns the place of the next block set. Later sets may wait until it has been
// encoded or closed, so its work must not wait for theirs.
func (s *Series) Next(columns int) Place {
	leads := s.sets%seriesSets == 0
	s.sets++
	if leads {
		s.precedents = make([]*decompress.Precedent, columns)
		for i := range s.precedents {
			s.precedents[i] = decompress.NewPrecedent()
		}
	}
	return Place{precedents: s.precedents, leads: leads}
}

// Close says that the block set has been encoded, or never will be.
func (p Place) Close() {
	for column := range p.precedents {
		p.closeColumn(column)
	}
}

func (p Place) closeColumn(column int) {
	if p.leads {
		p.precedents[column].Close()
	}
}

func (p Place) roleOf(column int) decompress.Role {
	if p.precedents == nil {
		return decompress.Role{}
	}
	return decompress.Role{Precedent: p.precedents[column], Leads: p.leads}
}
