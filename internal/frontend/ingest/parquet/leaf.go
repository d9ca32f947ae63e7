package parquet

import (
	"bytes"
	"fmt"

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

	physical          physicalValues
	dictionary, plain entries
	codes             []int32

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
	longest int // in bytes
}

func (l *leaf) start(f *File, group *rowGroup) error {
	chunk := &group.Columns[l.first]
	l.left, l.selection, l.at, l.dictionary.count = chunk.MetaData.NumValues, l.selection[:0], 0, 0
	return l.pages.start(f, chunk)
}

// more reports whether the chunk has another value, and reads the page that holds it.
func (l *leaf) more() (bool, error) {
	for l.at == len(l.selection) {
		if l.left <= 0 {
			return false, nil
		}
		p, err := l.pages.next(l.node)
		if err == nil && p.isDictionary {
			err = l.convert(&l.dictionary, p, p.count)
		} else if err == nil && p.count > 0 {
			err = l.take(p)
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// need is more for a value that must be there.
func (l *leaf) need() error {
	ok, err := l.more()
	if err == nil && !ok {
		return damaged("a column has fewer values than there are rows")
	}
	return err
}

func (l *leaf) take(p page) (err error) {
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
		l.selection, l.codes = l.codes, l.selection
		return nil
	}
	if l.values.Len() == l.values.count {
		l.values.AppendNull()
	}
	l.selection = vector.Sized(l.selection, p.count)
	codes := l.codes
	for i, level := range l.definitions {
		l.selection[i] = int32(l.values.count)
		if level == l.definitionLevel {
			l.selection[i], codes = codes[0], codes[1:]
		}
	}
	return nil
}

// decode sets l.values, and l.codes to the position there of each of the n values of p.
func (l *leaf) decode(p page, n int) (err error) {
	if n == 0 || p.encoding != format.RLEDictionary && p.encoding != format.PlainDictionary { //nolint:staticcheck // old files have it
		if err := l.convert(&l.plain, p, n); err != nil {
			return err
		}
		l.values, l.codes = &l.plain, vector.Sized(l.codes, n)
		for i := range l.codes {
			l.codes[i] = int32(i)
		}
		return nil
	}
	l.values = &l.dictionary
	l.codes, err = decodeCodes(l.codes, p.values, n)
	for _, code := range l.codes {
		if uint32(code) >= uint32(l.dictionary.count) {
			return damaged("a value is not in its dictionary")
		}
	}
	return err
}

func (l *leaf) convert(dst *entries, p page, n int) error {
	if err := l.physical.decode(l.node, p.encoding, p.values, n); err != nil {
		return err
	}
	dst.Reset(l.sql)
	dst.count, dst.longest = n, 0
	for i := range n {
		if err := l.appendValue(&dst.Vector, i); err != nil {
			return fmt.Errorf("a value cannot be loaded: %w", err)
		}
	}
	for _, s := range dst.Spans {
		dst.longest = max(dst.longest, s.Len())
	}
	return nil
}

func (l *leaf) appendValue(dst *vector.Vector, i int) error {
	switch {
	case l.logical.instant != nil:
		micros, nanos := l.logical.instant(&l.physical, i)
		appendInstant(dst, micros, nanos)
		l.hasNanos = l.hasNanos || nanos != 0
		return nil
	case l.logical.binary:
		escapedText, err := appendBinary(dst, l.physical.bytes(i))
		l.escapedText = l.escapedText || escapedText
		return err
	}
	return l.logical.convert(dst, &l.physical, i)
}

// level returns the definition level of the next value.
func (l *leaf) level() byte {
	if l.definitionLevel == 0 {
		return 0
	}
	return l.definitions[l.at]
}
