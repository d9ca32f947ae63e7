package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/bits"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	// maxInferenceThreads is as many as one chunker can feed.
	maxInferenceThreads = 8
	// inferenceChunks are in memory at once: one for each thread, one that waits and one being cut.
	inferenceChunks = maxInferenceThreads + 2
	// inferenceShare is the part of the pool's room that they take. Parquet pages may need the rest.
	inferenceShare = 4
)

// infer is type inference. It reads all of the files, to settle how their values are
// written and, if the table is open, its columns.
func (j *job) infer(ctx context.Context) error {
	if err := j.inferUntilKeysDiffer(ctx); err != nil {
		return err
	}
	j.conflicting = j.findTypeConflicts()
	if len(j.conflicting) > 0 {
		typed := slices.DeleteFunc(slices.Clone(j.sources), func(s *source) bool { return s.format != Parquet })
		if err := j.inferSources(ctx, typed); err != nil {
			return err
		}
	}
	if j.table.open {
		if err := j.fixColumns(); err != nil {
			return err
		}
	}
	return j.resolveTypes()
}

// inferUntilKeysDiffer reads all files, and starts again whenever JSON keys need columns of their own.
func (j *job) inferUntilKeysDiffer(ctx context.Context) error {
	for {
		err := j.inferSources(ctx, j.sources)
		clash, ok := errors.AsType[keyClash](err)
		if !ok {
			return err
		}
		maps.Copy(j.keyNames, clash)
		j.table = newTable(nil)
		for i, s := range j.sources {
			j.sources[i] = &source{path: s.path, name: s.name, size: s.size, options: s.options}
		}
	}
}

func (j *job) inferSources(ctx context.Context, sources []*source) error {
	p := j.newPass(true)
	defer p.close()
	chunks := j.options.Space.Pool.Reserve("type inference")
	defer chunks.Release()
	size := min(max(readBytes, chunks.Room()/inferenceShare/inferenceChunks), chunkBytes)
	chunks.Force(size * inferenceChunks)
	p.budget = fixedBudget(size)
	for _, s := range sources {
		known := len(j.table.columns)
		if err := p.infer(ctx, s); err != nil {
			return err
		}
		for _, column := range s.nanoColumns {
			s.guesses[column].declared = types.Of(types.Text)
			s.note("%q has nanoseconds, which only a VARCHAR keeps (--type with TIMESTAMP cuts them)", j.table.columns[column].Name)
		}
		if known > 0 && known < len(j.table.columns) {
			s.note("adds %s to the columns of the files before it (create the table first to refuse that)", listedColumns(namesOf(j.table.columns[known:])))
		}
	}
	for _, s := range j.sources {
		s.guessAt(len(j.table.columns))
		s.guesses = s.guesses[:len(j.table.columns)]
	}
	return nil
}

func namesOf(columns []types.Column) (names []string) {
	for _, c := range columns {
		names = append(names, c.Name)
	}
	return names
}

func (s *source) guessAt(column int) *guess {
	s.guesses = append(s.guesses, make([]guess, max(column+1-len(s.guesses), 0))...)
	return &s.guesses[column]
}

// infer gathers what the chunks of s show. Of several errors it returns the first in the file.
func (p *pass) infer(ctx context.Context, s *source) error {
	bad := s.rowError
	if p.options.Rejects != "" || !p.table.open {
		bad = func(int, []byte, error) error { return nil } // they are for the next pass
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxInferenceThreads))
	var order inOrder
	var readErr error
	for n := 0; running.Err() == nil; n++ {
		var c chunk
		c, readErr = p.next(s)
		if readErr != nil {
			break
		}
		group.Go(func() error {
			var findings []finding
			err := safely.Run(func() (err error) { findings, err = c.infer(bad); return err })
			return order.do(n, func() error {
				if err != nil {
					return err
				}
				return p.record(s, findings)
			})
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if readErr != nil && !errors.Is(readErr, io.EOF) {
		return readErr
	}
	return ctx.Err()
}

func (p *pass) record(s *source, findings []finding) error {
	for i := range findings {
		column, err := p.table.position(findings[i].name)
		if err == nil {
			s.guessAt(column).merge(&findings[i].guess)
		} else if p.table.open {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// findTypeConflicts returns the columns whose type one file declares and another differs from.
// Only their values can say which type holds them all.
func (j *job) findTypeConflicts() map[int]bool {
	conflicting := map[int]bool{}
	for column := 0; j.table.open && column < len(j.table.columns); column++ {
		declared := j.declaredType(column)
		for _, s := range j.sources {
			g := &s.guesses[column]
			if declared.Kind != 0 && g.declared != declared && (g.declared.Kind != 0 || g.seen != 0) {
				conflicting[column] = true
			}
		}
	}
	return conflicting
}

// declaredType returns the first that a file gives a column, if any does.
func (j *job) declaredType(column int) types.Type {
	for _, s := range j.sources {
		if t := s.guesses[column].declared; t.Kind != 0 {
			return t
		}
	}
	return types.Type{}
}

// fixColumns closes the table, and gives columns the types that the user or the files declare.
func (j *job) fixColumns() error {
	t := j.table
	for column := range t.columns {
		if !j.conflicting[column] {
			t.columns[column].Type = j.declaredType(column)
		}
	}
	for _, c := range j.options.Types {
		if !t.has(c.Name) {
			return fmt.Errorf("--type: the files have no column named %q; they have %s", c.Name, listedColumns(namesOf(t.columns)))
		}
		t.columns[t.positions[nameKey(c.Name)]].Type = c.Type
	}
	if len(t.columns) == 0 {
		return fmt.Errorf("%s: the file is empty, so there are no columns to infer", j.sources[0].name)
	}
	j.dropUnused()
	j.table = newTable(t.columns)
	return nil
}

// dropUnused drops the columns that have neither a name nor a value, unless no column has a value.
func (j *job) dropUnused() {
	t, used := j.table, map[int]bool{}
	for _, s := range j.sources {
		for column := range s.guesses {
			if g := &s.guesses[column]; g.seen != 0 || g.nulls != 0 {
				used[column] = true
			}
		}
	}
	for column := len(t.columns) - 1; column >= 0 && len(used) > 0; column-- {
		if used[column] || !t.nameless[column] || t.columns[column].Type.Kind != 0 {
			continue
		}
		j.sources[0].note("left out %s, which has no name and no value (--type %[1]s=VARCHAR keeps it)", t.columns[column].Name)
		t.columns = slices.Delete(t.columns, column, column+1)
		for _, s := range j.sources {
			s.guesses = slices.Delete(s.guesses, column, column+1)
		}
	}
}

// resolveTypes answers the questions that the values have raised, types the columns that have
// no type yet, and gives each source its converters.
func (j *job) resolveTypes() error {
	columns := j.table.columns
	var inferred []int
	for column := range columns {
		for _, s := range j.sources {
			for q := range questions {
				_, s.guesses[column].answers[q] = s.guesses[column].ambiguous[q].best()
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
			if err := j.resolveAmbiguity(s, q, inferred); err != nil {
				return err
			}
		}
	}
	for _, column := range inferred {
		columns[column].Type = j.typeOf(column)
	}
	for _, s := range j.sources {
		s.makeConverters(columns)
		s.noteConversions(columns, inferred)
		s.noteTextColumns(columns, inferred)
	}
	return nil
}

// typeOf returns the type that holds a column's values in all files.
func (j *job) typeOf(column int) types.Type {
	var all, elements tally
	exact, binary, onlyJSON := false, false, true
	for _, s := range j.sources {
		g := &s.guesses[column]
		all.merge(g.outcome())
		elements.merge(g.elements)
		onlyJSON = onlyJSON && (s.format == JSON || g.seen == 0 && g.declared.Kind == 0)
		if g.declared.IsBytes() || g.versions.likely(j.table.columns[column].Name) {
			all.seen |= seenText
		}
		exact, binary = exact || g.declared.Kind == types.Decimal, binary || g.declared.IsFloat()
	}
	if all.seen&(seenDocument|seenList) != 0 && onlyJSON {
		return jsonType(all, elements)
	}
	if exact && !binary {
		all.seen |= seenInexact // a DECIMAL stays one
	}
	return all.result()
}

// raises reports whether a column of type t has values in s whose meaning depends on question q.
func (s *source) raises(column, q int, t types.Type) bool {
	return s.guesses[column].ambiguous[q].values > 0 && (q == whichMark && t.IsNumeric() || q == whichOrder && t.HasDate())
}

// agreed returns the answers to q that suit every column of s.
func (s *source) agreed(q int, columns []types.Column) answerSet {
	set := anyAnswer
	for column, c := range columns {
		if s.raises(column, q, c.Type) {
			best, _ := s.guesses[column].ambiguous[q].best()
			set &= best
		}
	}
	return set
}

// resolveAmbiguity settles q for each column of s: by its own values, or else by those of the
// file's other columns, or else by the other files of its kind, or else by custom.
func (j *job) resolveAmbiguity(s *source, q int, inferred []int) error {
	columns := j.table.columns
	inFile, inLoad := s.agreed(q, columns), answerSet(0)
	if bits.OnesCount8(uint8(inFile)) > 1 {
		inLoad = j.agreed(q, s.delimiter())
	}
	for column, c := range columns {
		g := &s.guesses[column]
		best, first := g.ambiguous[q].best()
		if !s.raises(column, q, c.Type) || best == 1<<first || g.ambiguous[q].tallies[first].values < g.ambiguous[q].values {
			continue
		}
		answer, found := soleAnswer(best&inFile, best&inLoad)
		declared := c.Type
		if slices.Contains(inferred, column) {
			declared = types.Type{}
		}
		whole := declared.IsInteger()
		if found && q == whichMark && marks[answer] == locale.Comma && !whole && !j.provesComma(s.delimiter(), inferred) {
			return s.ambiguity(q, c.Name, &g.ambiguous[q])
		}
		g.answers[q], found = s.byConvention(q, &g.ambiguous[q], declared, answer, found)
		if !found {
			return s.ambiguity(q, c.Name, &g.ambiguous[q])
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

// byConvention answers q for a column whose own values leave it open, given its type if
// that is known, and the answer that other columns suggest if they do.
func (s *source) byConvention(q int, p *candidates, t types.Type, answer int, suggested bool) (_ int, ok bool) {
	const point, comma, dmy = 0, 1, 0
	if q == whichOrder {
		dotted := strings.IndexAny(p.first.quoted, "/-.") == strings.IndexByte(p.first.quoted, '.')
		if !suggested {
			return dmy, dotted && p.tallies[dmy].values == p.values && p.tallies[dmy].seen&seenShortYear == 0
		}
		return answer, true
	}
	whole, hasComma := t.IsInteger(), strings.Contains(p.first.quoted, ",")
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
	return point, t.IsFloat() || t.Scale >= 3
}

func (s *source) ambiguity(q int, column string, p *candidates) error {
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

// makeConverters turns the answers into converters.
func (s *source) makeConverters(columns []types.Column) {
	o := s.options
	s.converters = make([]converter, len(columns))
	for column, c := range columns {
		g := &s.guesses[column]
		r := converter{mark: o.Decimal, dates: o.Dates, nulls: o.Null, currency: g.currency, inferred: true}
		if s.raises(column, whichMark, c.Type) {
			r.mark = marks[g.answers[whichMark]]
		}
		if s.raises(column, whichOrder, c.Type) {
			r.dates.Order = orders[g.answers[whichOrder]]
		}
		s.converters[column] = r
		for i, null := range usualNulls[:surelyNull] {
			if s.format == CSV && !takesAnyText(c.Type) && g.nulls>>i&1 != 0 && !slices.Contains(s.nulls, null) {
				s.nulls = append(s.nulls, null)
			}
		}
	}
}

// What follows tells a decimal comma from a list of two numbers, such as 1,2.

// listEvidence returns what speaks against a list in n, which was read with a decimal comma as x.
func listEvidence(n locale.Number, x numeral) evidence {
	switch {
	case x.sign != 0 || x.scientific || n.Separators > 0 || n.Currency != "" || len(x.fraction) > 1 && x.fraction[0] == '0':
		return seenNoList
	case len(x.whole) > len(x.fraction) || len(x.whole) == len(x.fraction) && bytes.Compare(x.whole, x.fraction) >= 0:
		return seenUnsorted
	}
	return 0
}

// readsComma reports whether the values of a numeric column in s fit only a decimal comma.
func (s *source) readsComma(column int, t types.Type) bool {
	best, first := s.guesses[column].ambiguous[whichMark].best()
	return s.raises(column, whichMark, t) && best == 1<<first && marks[first] == locale.Comma
}

// mayBeLists reports whether a column that reads with a decimal comma could hold lists. Among
// semicolons, where that comma is the custom, it takes several values that are all in order.
func (s *source) mayBeLists(column int) bool {
	all := s.guesses[column].outcome()
	return all.seen&seenNoList == 0 && (s.delimiter() != ';' || all.seen&seenUnsorted == 0 && all.values > 1)
}

// keepLists leaves "1,2" text in a file whose other numbers have decimal points.
func (s *source) keepLists(columns []types.Column, inferred []int) {
	if s.agreed(whichMark, columns) != 0 {
		return
	}
	for _, column := range inferred {
		if s.readsComma(column, columns[column].Type) && (s.delimiter() == ',' || s.mayBeLists(column)) {
			s.guesses[column].seen |= seenText
			columns[column].Type = types.Of(types.Text)
		}
	}
}

// provesComma reports whether a file with some delimiter has a decimal comma that cannot be a list's.
func (j *job) provesComma(delimiter byte, inferred []int) bool {
	for _, s := range j.sources {
		for column, c := range j.table.columns {
			if s.delimiter() == delimiter && s.readsComma(column, c.Type) && (!slices.Contains(inferred, column) || !s.mayBeLists(column)) {
				return true
			}
		}
	}
	return false
}
