package parquet

import (
	"bytes"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// leaf reads the values of one leaf of the schema, a page at a time.
type leaf struct {
	*node
	sql   types.Type
	pages pages
	left  int64 // values of the chunk that are in pages to come
	// hasNanos is set once a timestamp has had nanoseconds.
	hasNanos bool
	// escapedText is set once binary data that is valid text has been escaped.
	escapedText bool

	dictionary, plain entries
	counted           int64 // the bytes of the entries and the page, as the account has them

	// The page, with an element for each value or NULL. A NULL picks a NULL of values.
	values                   *entries
	selection                []int32
	repetitions, definitions []byte
	at                       int
}

// entries are converted values, and perhaps one NULL after them.
type entries struct {
	vector.Vector
	count   int
	longest int  // in bytes
	borrows bool // the text is in a buffer of the pages
}

func (e *entries) footprint() int {
	if e.borrows {
		return e.Footprint() - cap(e.Data)
	}
	return e.Footprint()
}

// appendTo adds some of the entries to dst. Rows share the text of a few short entries, which
// saves copying it for each. Long ones would make dst far larger than its Size says.
func (e *entries) appendTo(dst *vector.Vector, rows []int32) {
	const maxShared = 24
	if !e.Type.IsBytes() || e.HasNulls() || dst.HasNulls() || e.longest > maxShared || len(e.Data) > len(rows)/4 {
		dst.AppendRows(&e.Vector, rows)
		return
	}
	at, moved := len(dst.Spans), vector.MakeSpan(len(dst.Data), 0)
	dst.Data = append(dst.Data, e.Data...)
	dst.Spans = vector.Reserve(dst.Spans, len(rows))[:at+len(rows)]
	spans, from := dst.Spans[at:], e.Spans
	for i, row := range rows {
		spans[i] = from[row] + moved
	}
}

// appendTo adds the next n values of the page to dst, and passes them.
func (l *leaf) appendTo(dst *vector.Vector, n int) {
	if l.values == &l.plain && l.plain.count == len(l.selection) {
		dst.AppendRange(&l.plain.Vector, l.at, l.at+n)
	} else {
		l.values.appendTo(dst, l.selection[l.at:l.at+n])
	}
	l.at += n
}

func (l *leaf) start(f *File, group *rowGroup) error {
	chunk := &group.Columns[l.first]
	l.left, l.selection, l.at, l.dictionary.count = chunk.MetaData.NumValues, l.selection[:0], 0, 0
	l.dictionary.Reset(l.sql)
	return l.pages.start(f, chunk)
}

// more reports whether the chunk has another value, and reads the page that holds it.
func (l *leaf) more() (bool, error) {
	for l.at == len(l.selection) {
		if l.left <= 0 {
			return false, nil
		}
		l.plain.Reset(l.sql) // so that a buffer which it borrows can be replaced
		p, err := l.pages.next(l.node)
		if err == nil && p.isDictionary {
			err = l.convert(&l.dictionary, p, p.count)
		} else if err == nil && p.count > 0 {
			err = l.take(p)
		}
		if err == nil {
			err = l.expect(0)
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// expect counts what l holds now, and reserves more bytes besides.
func (l *leaf) expect(more int) error {
	s := l.pages.scratch
	s.recount(&s.physicalBytes, s.physical.footprint())
	s.recount(&l.counted, l.dictionary.footprint()+l.plain.footprint()+4*cap(l.selection)+cap(l.repetitions)+cap(l.definitions))
	return s.expect(int64(max(0, more)))
}

// need is more for a value that must be there.
func (l *leaf) need() error {
	ok, err := l.more()
	if err == nil && !ok {
		return damaged("a column has fewer values than there are rows")
	}
	return err
}

// next returns where the next value is, and passes it.
func (l *leaf) next() (_ *vector.Vector, row int, _ error) {
	if err := l.need(); err != nil {
		return nil, 0, err
	}
	l.at++
	return &l.values.Vector, int(l.selection[l.at-1]), nil
}

func (l *leaf) take(p page) (err error) {
	const levelsAndSelection = 2 + 4
	if err := l.expect(levelsAndSelection * (p.count - cap(l.selection))); err != nil {
		return err
	}
	l.selection = vector.Sized(l.selection, p.count)
	if l.repetitions, err = decodeLevels(l.repetitions, p.repetitions, l.repetitionLevel, p.count); err != nil {
		return err
	}
	if l.definitions, err = decodeLevels(l.definitions, p.definitions, l.definitionLevel, p.count); err != nil {
		return err
	}
	present := p.count
	if l.definitionLevel > 0 {
		present = bytes.Count(l.definitions, []byte{l.definitionLevel})
	}
	if err := l.decode(p, present); err != nil {
		return err
	}
	l.left, l.at = l.left-int64(p.count), 0
	if present == p.count {
		return nil
	}
	if l.values.Len() == l.values.count {
		l.values.AppendNull()
	}
	// From the end, so that no position is overwritten before it has moved.
	l.selection = slices.Grow(l.selection, p.count-present)[:p.count]
	for i, level := range slices.Backward(l.definitions) {
		if level == l.definitionLevel {
			present--
			l.selection[i] = l.selection[present]
		} else {
			l.selection[i] = int32(l.values.count)
		}
	}
	return nil
}

// decode sets l.values, and l.selection to the position there of each of the n values of p.
func (l *leaf) decode(p page, n int) (err error) {
	if n == 0 || p.encoding != format.RLEDictionary && p.encoding != format.PlainDictionary { //nolint:staticcheck // old files have it
		if err := l.convert(&l.plain, p, n); err != nil {
			return err
		}
		l.values, l.selection = &l.plain, vector.Sequence(l.selection, 0, n)
		return nil
	}
	l.values = &l.dictionary
	l.selection, err = decodeCodes(l.selection, p.values, n)
	if !areBelow(l.selection, uint32(l.dictionary.count)) {
		return damaged("a value is not in its dictionary")
	}
	return err
}

// areBelow takes four codes to a branch. A negative one counts as large.
func areBelow(codes []int32, limit uint32) bool {
	for ; len(codes) >= 4; codes = codes[4:] {
		if max(uint32(codes[0]), uint32(codes[1]), uint32(codes[2]), uint32(codes[3])) >= limit {
			return false
		}
	}
	return !slices.ContainsFunc(codes, func(code int32) bool { return uint32(code) >= limit })
}

func (l *leaf) convert(dst *entries, p page, n int) error {
	const valueBytes = 8 + 1
	dst.Reset(l.sql)
	dst.count, dst.longest, dst.borrows = n, 0, false
	if err := l.expect(valueBytes * (n - cap(dst.Ints) - cap(dst.Floats) - cap(dst.Spans))); err != nil {
		return err
	}
	dst.Resize(l.sql, n+1) // with room for a NULL
	dst.Reset(l.sql)
	var err error
	if p.isKept {
		dst.Data, dst.borrows = nil, true
		err = borrowStrings(&dst.Vector, p.values, n)
	} else {
		err = l.copyValues(&dst.Vector, p, n)
	}
	if err != nil {
		return err
	}
	for _, s := range dst.Spans {
		dst.longest = max(dst.longest, s.Len())
	}
	return nil
}

// copyValues appends the n values of p, by way of their physical type.
func (l *leaf) copyValues(dst *vector.Vector, p page, n int) error {
	const physicalBytes = 8 + 4
	size, err := decodedBytes(l.node, p.encoding, p.values, n)
	if err != nil {
		return err
	}
	physical, text := &l.pages.physical, 0
	if l.sql.IsBytes() {
		text = size
	}
	if err := l.expect(max(0, size+physicalBytes*n-physical.footprint()) + max(0, text-cap(dst.Data))); err != nil {
		return err
	}
	physical.data, dst.Data = slices.Grow(physical.data[:0], size), slices.Grow(dst.Data, text)
	if err := physical.decode(l.node, p.encoding, p.values, n); err != nil {
		return err
	}
	if n > 0 && l.logical.keeps != nil && l.logical.keepsAll(physical.ints[:n]) {
		dst.Ints = append(dst.Ints, physical.ints[:n]...)
		return nil
	}
	for i := range n {
		if err := l.appendValue(dst, physical, i); err != nil {
			return unloadable(err)
		}
	}
	return nil
}

func (l *leaf) appendValue(dst *vector.Vector, physical *physicalValues, i int) error {
	switch {
	case l.logical.instant != nil:
		micros, nanos := l.logical.instant(physical, i)
		appendInstant(dst, micros, nanos)
		l.hasNanos = l.hasNanos || nanos != 0
		return checkInstant(dst.Type, micros)
	case l.logical.binary:
		escapedText, err := appendBinary(dst, physical.bytes(i))
		l.escapedText = l.escapedText || escapedText
		return err
	}
	return l.logical.convert(dst, physical, i)
}

// level returns the definition level of the next value.
func (l *leaf) level() byte {
	if l.definitionLevel == 0 {
		return 0
	}
	return l.definitions[l.at]
}
