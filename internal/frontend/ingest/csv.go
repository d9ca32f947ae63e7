package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// csvFile is an open CSV file, past its header.
type csvFile struct {
	*textFile
	binding *csvBinding
	// What the chunks so far have had.
	records, bytes int
}

// csvBinding is what the chunks of a CSV file share, and none of them changes.
type csvBinding struct {
	*sniffResult
	source      *source
	buffers     *bufferPool
	columns     []types.Column // the table's
	converters  []converter    // by column
	defaults    Defaults
	targets     []int // for each field of a record, its position in columns, if it has one
	empties     []int // the fields that must be empty
	nulls       []string
	keepBare    bool
	emptyIsNull bool // even in quotes
}

func openCSV(text *textFile) (_ file, err error) {
	s, t := text.source, text.pass.table
	if s.sniffResult == nil {
		if s.sniffResult, err = text.sniff(); err != nil {
			return nil, err
		}
	}
	if err := text.read(max(s.sniffResult.start-len(text.pending), 0)); err != nil {
		return nil, err
	}
	text.take(min(s.sniffResult.start, len(text.pending)), nil)
	sh := &csvBinding{sniffResult: s.sniffResult, source: s, buffers: &text.pass.buffers, nulls: slices.Concat(s.options.Null, s.nulls)}
	if err := sh.bind(t); err != nil {
		return nil, fmt.Errorf("%s: %w", s.place(sh.line), err)
	}
	sh.columns, sh.converters = t.columns, s.convertersFor(t)
	sh.defaults = text.pass.defaults
	sh.emptyIsNull = s.options.sql == nil && s.options.Null == nil && sh.quotesNumbers()
	if sh.emptyIsNull {
		s.note(`every field is in quotes, so "" is NULL (--null '' reads it as empty text)`)
	}
	sh.keepBare = s.options.BlankRows == KeepBlankRows || s.options.BlankRows == "" && (sh.verbatim || len(sh.targets) == 1)
	return &csvFile{textFile: text, binding: sh}, nil
}

// bind gives each field a target.
func (s *csvBinding) bind(t *table) (err error) {
	known := len(t.columns)
	switch o := s.source.options; {
	case o.sql != nil && o.sql.bind != nil:
		s.targets, err = o.sql.bind(s.names, s.width)
	case o.ByPosition:
		s.targets = t.bindByPosition(s.width)
	case s.names != nil:
		s.targets, err = t.bind(s.names, s.source.options)
		if _, unrelated := err.(unknownColumn); unrelated { //nolint:errorlint // one that is wrapped has a hint already
			return fmt.Errorf("%w (if this line is data, give --no-header)", err)
		}
	case s.placed != nil:
		s.targets = slices.Repeat([]int{mustBeEmpty}, len(s.placed)+count(s.endsEmpty && s.width == len(s.placed)+1))
		for i, name := range s.placed {
			if t.has(name) {
				s.targets[i], _ = t.position(name)
			}
		}
	case s.width > 0 || known > 0:
		s.targets = t.bindByPosition(s.width)
		if t.open {
			s.placed = namesOf(t.columns)
		}
		if s.endsEmpty && known == 0 {
			t.nameless[s.width-1] = true
		} else if s.endsEmpty && s.width == known+1 {
			s.targets = append(s.targets, mustBeEmpty)
		}
	}
	for i, target := range s.targets {
		if target == mustBeEmpty {
			s.empties = append(s.empties, i)
		}
	}
	return err
}

// quotesNumbers reports whether the file's writer quotes even numbers, and so has only "" for NULL.
func (s *csvBinding) quotesNumbers() bool {
	return s.allQuoted && slices.Contains(s.kinds, numberCell) &&
		slices.ContainsFunc(s.targets, func(target int) bool { return target >= 0 && s.columns[target].Type.IsNumeric() })
}

// meaningOfEmpty says which empty fields are NULL. In SQL, a list of spellings of NULL overrules it.
func (s *csvBinding) meaningOfEmpty() empties {
	if rules := s.source.options.sql; s.emptyIsNull || rules != nil && rules.quotedNulls {
		return emptyIsNull
	}
	return bareIsNull
}

// blanksCount reports whether a blank line is a record, as it is with one column.
func (s *csvBinding) blanksCount() bool { return s.width == 1 && s.keepBare }

func (f *csvFile) nextChunk() (chunk, error) {
	for len(f.binding.targets) > 0 {
		records, size, err := f.measure(f.binding.dialect, f.pass.textLimit(f.binding.columns), f.binding.blanksCount())
		if err != nil {
			return nil, err
		}
		if size == 0 {
			break
		}
		last, err := f.endsAt(size)
		if err != nil {
			return nil, err
		}
		data, line := f.take(size, f.binding.buffers.get(size))
		f.records += records
		f.bytes += size
		if records == 0 {
			f.binding.buffers.put(data)
			continue
		}
		c := &csvChunk{csvBinding: f.binding, lineFinder: lineFinder{data: data, first: line}, records: records, ascii: f.decoder.Name == ""}
		if last && f.source.options.SkipLast == nil {
			err = c.dropTotals(f)
		}
		return c, err
	}
	return nil, io.EOF
}

// endsAt reports whether no more than some blank rows follow the first size bytes of pending.
func (f *csvFile) endsAt(size int) (bool, error) {
	isBlank := func() bool { return len(bytes.TrimLeft(f.pending[size:], " \r\n"+string(f.binding.delimiter))) == 0 }
	if !f.ended && len(f.pending)-size < readBytes && isBlank() {
		if err := f.read(readBytes); err != nil {
			return false, err
		}
	}
	return f.ended && isBlank(), nil
}

func (s *csvBinding) wrongWidth(got int, first []byte) error {
	want := len(s.targets)
	text := fmt.Sprintf("expected %d fields separated by %q, found %d", want, s.delimiter, got)
	switch {
	case want == 1:
		text = fmt.Sprintf("expected 1 field, found %d separated by %q (give --skip for a title above the header, or --delimiter)",
			got, s.delimiter)
	case got < want && s.targets[got] >= 0:
		text += fmt.Sprintf("; column %q is the first without one", s.columns[s.targets[got]].Name)
	}
	if lead := bytes.TrimLeft(first, " \t"); len(lead) > 0 && strings.ContainsRune("#%/;*!", rune(lead[0])) {
		text += " (--comment leaves out lines by how they start)"
	}
	if got == 1 && kindOf(string(first)) == wordCell {
		text += " (--skip-last leaves out lines below the table)"
	}
	return errors.New(text)
}

// inField says that err is about the field at position i.
func (s *csvBinding) inField(i int, err error) error {
	switch {
	case i >= len(s.targets):
		return err
	case s.targets[i] >= 0:
		return &columnError{s.columns[s.targets[i]].Name, err}
	case i < len(s.names) && strings.TrimSpace(s.names[i]) != "":
		return &columnError{s.names[i], err}
	}
	return fmt.Errorf("field %d: %w", i+1, err)
}

// csvChunk is whole records of a CSV file.
type csvChunk struct {
	*csvBinding
	lineFinder
	records int
	ascii   bool // it is known to be
	ends    boundaries
}

// badRecord is a record that cannot be loaded, by its offsets in the chunk.
type badRecord struct {
	record, offset int // where it starts, and where in it the trouble is
	err            error
}

func (c *csvChunk) rows() int { return c.records }

func (c *csvChunk) size() int { return len(c.data) }

func (c *csvChunk) fill(dst *vector.Batch, bad badRowFunc) error {
	dst.Reserve(c.records)
	defer c.buffers.put(c.data)
	defer padWithNulls(dst)
	notNull, defaults := notNullColumns(c.columns), c.defaults
	return c.each(bad, func(s *stripe) error {
		for i, target := range c.targets {
			s.position = i
			if target < 0 {
				continue
			}
			if err := s.appendTo(dst.Columns[target], &c.converters[target]); err != nil {
				dropPartialRow(dst)
				return c.inField(i, err)
			}
		}
		end := dst.Rows + len(s.fields)/s.width
		if err := defaults.fill(dst, end); err != nil {
			dropPartialRow(dst)
			s.position = s.width
			return err
		}
		for _, column := range notNull {
			if end > dst.Rows && lacksValue(dst.Columns[column], dst.Rows, end) {
				dropPartialRow(dst)
				s.position = s.width + max(0, slices.Index(c.targets, column))
				return &columnError{c.columns[column].Name, errNull}
			}
		}
		dst.Rows = end
		return nil
	})
}

func (c *csvChunk) infer(bad badRowFunc) (findings []finding, _ error) {
	defer c.buffers.put(c.data)
	guesses, p := make([]guess, len(c.targets)), newTypeProber(c.source.options)
	err := c.each(bad, func(s *stripe) error {
		for i, target := range c.targets {
			s.position = i
			if target < 0 || c.columns[target].Type.Kind == types.Text || c.columns[target].Type.Kind == types.Blob {
				continue
			}
			for p.fixed = c.columns[target].Type.Kind != 0; s.more(); {
				if text, null := s.next(); !null {
					p.add(&guesses[i], text, s.offset())
				}
				if guesses[i].gaveUp {
					s.skipToUsualNull()
				}
			}
		}
		return nil
	})
	for i, target := range c.targets {
		if target >= 0 {
			guesses[i].locate(c.lineOf)
			findings = append(findings, finding{c.columns[target].Name, guesses[i]})
		}
	}
	return findings, err
}

// each calls take with stripes that cover every good record, and bad with the others,
// in the order of the file. If take fails it keeps nothing of the stripe, and its error
// is about the last value that it took.
func (c *csvChunk) each(bad badRowFunc, take func(*stripe) error) error {
	valid := c.ascii || utf8.Valid(c.data)
	c.ends = newBoundaries(c.data, c.dialect, true)
	s := stripe{splitter: splitter{data: c.data, dialect: c.dialect}, grid: grid{width: len(c.targets), empties: c.meaningOfEmpty()}, nulls: c.nulls}
	s.sql = c.source.options.sql
	s.ignoreExtra, s.readers = c.source.options.IgnoreExtra, map[int]*valueReader{}
	for s.splitter.more(c.blanksCount()) {
		malformed := c.splitSome(&s, valid)
		if take(&s) != nil {
			if err := c.takeSingly(s, bad, take); err != nil {
				return err
			}
		}
		if malformed != nil {
			end, err := c.report(*malformed, bad)
			if err != nil {
				return err
			}
			s.at = end
			s.ends.rewind()
		}
	}
	return nil
}

// takeSingly finds the bad records of a stripe.
func (c *csvChunk) takeSingly(s stripe, bad badRowFunc, take func(*stripe) error) error {
	for s.fields = range slices.Chunk(s.fields, s.width) {
		if err := take(&s); err != nil {
			start := int(s.fields[0].start) - count(s.fields[0].quoted)
			if _, err := c.report(badRecord{start, s.offset(), err}, bad); err != nil {
				return err
			}
		}
	}
	return nil
}

// report hands a record to bad, and returns where it ends.
func (c *csvChunk) report(f badRecord, bad badRowFunc) (end int, _ error) {
	end, _ = c.ends.end(f.record)
	return end, bad(c.lineOf(f.offset), c.data[f.record:end], f.err)
}

// splitSome sets s.fields to the next few rows, or to those before a malformed one.
func (c *csvChunk) splitSome(s *stripe, validUTF8 bool) *badRecord {
	s.fields, s.hasEscapes = s.fields[:0], false
	needsNoCheck := validUTF8 && len(c.empties) == 0
	for len(s.fields) < stripeFields && s.splitter.more(c.blanksCount()) {
		if needsNoCheck && s.splitSimple(c.header) {
			continue
		}
		start := s.at
		if isUnusual(c.data[start]) {
			skipped, err := c.skipUnusual(&s.splitter)
			if err != nil {
				return &badRecord{start, start, err}
			}
			if skipped {
				continue
			}
			start = s.at
		}
		fields, err := s.split(s.fields)
		if s.sql != nil && err == nil {
			fields = s.fitted(fields)
		}
		record := fields[len(s.fields):]
		switch {
		case err != nil:
			return &badRecord{start, max(start, s.at), c.inField(len(record), c.withEscapeHint(max(start, s.at), err))}
		case (isBare(record) || s.at-start == len(c.header)) && c.skips(record, c.data[start:s.at]):
			continue
		case len(record) != s.width:
			return &badRecord{start, start, c.wrongWidth(len(record), s.text(&record[0]))}
		case !needsNoCheck:
			if i, err := c.check(s, record, validUTF8); err != nil {
				return &badRecord{start, int(record[i].start), c.inField(i, err)}
			}
		}
		s.fields = fields
		s.hasEscapes = s.hasEscapes || slices.ContainsFunc(record, func(f field) bool { return f.doubled })
	}
	return nil
}

// isUnusual reports whether a line that starts with a byte may be a comment or have a byte-order mark.
func isUnusual(first byte) bool { return first == '#' || first == byteOrderMark[0] }

// skipUnusual passes any byte-order mark at s.at, and reports whether it has also passed a line that is no row.
func (c *csvChunk) skipUnusual(s *splitter) (bool, error) {
	if at := skipMarks(c.data, s.at); at > s.at {
		s.at = at
		if skipped, err := c.skipJoinedHeader(s); skipped || err != nil {
			return skipped, err
		}
	}
	return c.data[s.at] == '#' && c.skipComment(s), nil
}

// withEscapeHint names the flag for a field, at start, that may have failed for its backslashes.
func (c *csvChunk) withEscapeHint(start int, err error) error {
	if !c.backslash && bytes.Contains(restOfLine(c.data, start), []byte(`\"`)) {
		return fmt.Errorf(`%w (give --escape backslash if \" stands for a quote)`, err)
	}
	return err
}

// skips reports whether a record, which has the given text, is no row.
func (c *csvChunk) skips(record []field, text []byte) bool {
	switch counts := &c.source.skipped; {
	case bytes.Equal(text, c.header):
		counts.headers.Add(1)
		return true
	case !isBare(record):
	case c.keepBare:
		counts.keptBlank.Add(1)
	default:
		counts.blank.Add(1)
		return true
	}
	return false
}

// check returns a field that is not UTF-8, or has a value but no column.
func (c *csvChunk) check(s *stripe, record []field, validUTF8 bool) (int, error) {
	for i := 0; !validUTF8 && i < len(record); i++ {
		if err := checkUTF8(s.text(&record[i])); err != nil {
			return i, err
		}
	}
	for _, i := range c.empties {
		if text := s.text(&record[i]); len(bytes.TrimSpace(text)) > 0 {
			return i, fmt.Errorf("%s is in no column of the table", literal.Quote(text))
		}
	}
	return 0, nil
}
