package ingest

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// settle answers the questions that the survey has raised, types the columns that have
// no type yet, and gives each source its readings.
func (j *job) settle() error {
	columns := j.table.columns
	var inferred []int
	for column := range columns {
		for _, s := range j.sources {
			for q := range questions {
				_, s.guesses[column].answers[q] = s.guesses[column].polls[q].leaders()
			}
		}
		if columns[column].Type.Kind == 0 {
			inferred, columns[column].Type = append(inferred, column), j.typeOf(column)
		}
	}
	for _, s := range j.sources {
		s.keepLists(columns, inferred)
	}
	for _, s := range j.sources {
		for q := range questions {
			if err := j.answer(s, q, inferred); err != nil {
				return err
			}
		}
	}
	for _, column := range inferred {
		columns[column].Type = j.typeOf(column)
	}
	for _, s := range j.sources {
		s.adopt(columns)
		s.explain(columns, inferred)
		s.explainText(columns, inferred)
	}
	return nil
}

// typeOf returns the type that holds a column's values in all files.
func (j *job) typeOf(column int) types.Type {
	var all tally
	exact, binary := false, false
	for _, s := range j.sources {
		g := &s.guesses[column]
		all.merge(g.outcome())
		if g.declared.Kind == types.Text || g.versions.likely(j.table.columns[column].Name) {
			all.seen |= seenText
		}
		exact, binary = exact || g.declared.Kind == types.Decimal, binary || g.declared.Kind == types.Double
	}
	if exact && !binary {
		all.seen |= seenInexact // a DECIMAL stays one
	}
	return all.result()
}

// raises reports whether a column of type t has values in s whose meaning depends on question q.
func (s *source) raises(column, q int, t types.Type) bool {
	moment := t.Kind == types.Date || t.Kind == types.Timestamp
	return s.guesses[column].polls[q].values > 0 && (q == whichMark && t.IsNumeric() || q == whichOrder && moment)
}

// agreed returns the answers to q that suit every column of s.
func (s *source) agreed(q int, columns []types.Column) answerSet {
	set := anyAnswer
	for column, c := range columns {
		if s.raises(column, q, c.Type) {
			leaders, _ := s.guesses[column].polls[q].leaders()
			set &= leaders
		}
	}
	return set
}

// answer settles q for each column of s: by its own values, or else by those of the
// file's other columns, or else by the other files of its kind, or else by custom.
func (j *job) answer(s *source, q int, inferred []int) error {
	columns := j.table.columns
	inFile, inLoad := s.agreed(q, columns), answerSet(0)
	if bits.OnesCount8(uint8(inFile)) > 1 {
		inLoad = j.agreed(q, s.delimiter())
	}
	for column, c := range columns {
		g := &s.guesses[column]
		leaders, first := g.polls[q].leaders()
		if !s.raises(column, q, c.Type) || leaders == 1<<first || g.polls[q].tallies[first].values < g.polls[q].values {
			continue
		}
		answer, found := soleAnswer(leaders&inFile, leaders&inLoad)
		declared := c.Type
		if slices.Contains(inferred, column) {
			declared = types.Type{}
		}
		whole := declared.Kind == types.Integer || declared.Kind == types.BigInt
		if found && q == whichMark && marks[answer] == locale.Comma && !whole && !j.provesComma(s.delimiter(), inferred) {
			return s.ambiguity(q, c.Name, &g.polls[q])
		}
		g.answers[q], found = s.byCustom(q, &g.polls[q], declared, answer, found)
		if !found {
			return s.ambiguity(q, c.Name, &g.polls[q])
		}
	}
	return nil
}

// soleAnswer returns the answer of the first set that has just one.
func soleAnswer(sets ...answerSet) (answer int, found bool) {
	for _, set := range sets {
		if bits.OnesCount8(uint8(set)) == 1 {
			return bits.TrailingZeros8(uint8(set)), true
		}
	}
	return 0, false
}

// agreed returns the answers to q that suit all files with some delimiter.
func (j *job) agreed(q int, delimiter byte) answerSet {
	set := anyAnswer
	for _, s := range j.sources {
		if s.delimiter() == delimiter {
			set &= s.agreed(q, j.table.columns)
		}
	}
	return set
}

// byCustom answers q for a column whose own values leave it open, given its type if
// that is known, and the answer that other columns suggest if they do.
func (s *source) byCustom(q int, p *poll, t types.Type, answer int, suggested bool) (_ int, ok bool) {
	const point, comma, dmy = 0, 1, 0
	if q == whichOrder {
		dotted := strings.IndexAny(p.first.quoted, "/-.") == strings.IndexByte(p.first.quoted, '.')
		if !suggested {
			return dmy, dotted && p.tallies[dmy].values == p.values && p.tallies[dmy].seen&seenShortYear == 0
		}
		return answer, true
	}
	whole, hasComma := t.Kind == types.Integer || t.Kind == types.BigInt, strings.Contains(p.first.quoted, ",")
	switch d := s.delimiter(); {
	case suggested:
		// Among commas, "1,2" is too weak a sign to make 1.234 a thousand times more.
		return answer, answer == point || hasComma || d != ','
	case hasComma:
		return point, whole || d == ',' || d == 0
	case d != ';':
		return point, true
	case whole:
		return comma, true
	}
	return point, t.Kind == types.Double || t.Scale >= 3
}

func (s *source) ambiguity(q int, column string, p *poll) error {
	err := fmt.Errorf("%s is ambiguous, as is the whole column: the decimal mark could be a point or a comma (give --decimal . or --decimal ,)",
		p.first.quoted)
	if q == whichOrder {
		var flags []string
		for i, order := range orders {
			if p.tallies[i].values == p.values {
				flags = append(flags, "--date-order "+string(order))
			}
		}
		err = fmt.Errorf("%s is an ambiguous date, as are all in the column: nothing tells the day from the month (give %s)",
			p.first.quoted, strings.Join(flags, " or "))
	}
	return fmt.Errorf("%s: %w", s.place(p.first.place), &columnError{column, err})
}

// adopt turns the answers into readings.
func (s *source) adopt(columns []types.Column) {
	o := s.options
	s.readings = make([]reading, len(columns))
	for column, c := range columns {
		g := &s.guesses[column]
		r := reading{mark: o.Decimal, dates: o.Dates, nulls: o.Null, currency: g.currency, surveyed: true}
		if s.raises(column, whichMark, c.Type) {
			r.mark = marks[g.answers[whichMark]]
		}
		if s.raises(column, whichOrder, c.Type) {
			r.dates.Order = orders[g.answers[whichOrder]]
		}
		s.readings[column] = r
		for i, null := range usualNulls[:surelyNull] {
			if s.format == CSV && c.Type.Kind != types.Text && g.nulls>>i&1 != 0 && !slices.Contains(s.nulls, null) {
				s.nulls = append(s.nulls, null)
			}
		}
	}
}
