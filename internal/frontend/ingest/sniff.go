package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/frontend/ingest/charset"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// sniffResult is the dialect of a CSV file, and where the table lies in it. Both are sniffed
// from a sample in the first pass.
type sniffResult struct {
	dialect
	start  int        // the offset of the first row
	line   int        // of the header, or of the first row
	names  []string   // nil if there is no header
	placed []string   // without one, the columns that its fields went to as they were inferred
	header []byte     // its text, if a repeat of it is to be skipped
	width  int        // fields in a row; 0 if there is none
	kinds  []cellKind // by field
	// endsEmpty is set if every row of the sample ends with a delimiter.
	endsEmpty bool
	// verbatim is set if the file may be a table's own export, whose every row is data.
	verbatim bool
	// allQuoted is set if every field of the sample is in quotes.
	allQuoted bool
	// hasPoints is set if the sample shows that the decimal mark is a point.
	hasPoints bool
	// hashedRows is set if a row of the sample starts with #.
	hashedRows bool
}

func (f *textFile) sniff() (*sniffResult, error) {
	o, t := f.source.options, f.pass.table
	s := &sniffResult{}
	top, err := f.sniffDialect(s)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	above := 1 + countBreaks(f.pending[top:s.start])
	found, size, err := f.measure(s.dialect, limit{above + sampleRecords, sampleBytes}, false)
	if err == nil && size >= sampleBytes && found < above+minSampleRecords {
		_, size, err = f.measure(s.dialect, limit{above + minSampleRecords, chunkBytes}, false)
	}
	if err != nil {
		return nil, err
	}
	head := f.pending[s.start:max(size, s.start)]
	records := f.sampleRows(head, s.dialect, o.Header || o.NoHeader || o.sql != nil)
	if len(records) == 0 {
		if size >= chunkBytes {
			return nil, fmt.Errorf("%s: the first %d MiB are blank lines", f.name, chunkBytes>>20)
		}
		s.width = count(o.NoHeader && len(t.columns) == 1)
		return s, nil
	}
	if o.sql != nil {
		if err := f.sniffForSQL(s, head, records); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", f.name, s.line, withHint(err))
		}
		return s, nil
	}
	title := 0
	if o.seeksTitle() {
		title = titleRecords(records, t)
	}
	first := records[title]
	s.line = f.line + countBreaks(f.pending[:s.start+first.start])
	if title > 0 || s.start > top {
		from := bytes.TrimLeft(f.pending[top:], " \r\n")
		if s.start == top {
			from = head[records[0].start:]
		}
		f.source.note("skipped %s above the table, from %s (--skip)", counted(int64(s.line-f.line), "line"), quoteLine(from))
	}
	s.verbatim = !t.open && title == 0 && s.start == 0 && f.isAsExported(s.dialect, head[:first.end])
	if title > 0 {
		s.start, head, records = s.start+first.start, head[first.start:], f.sampleRows(head[first.start:], s.dialect, false)
	}
	if err := f.sniffHeader(s, head, records); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", f.name, s.line, withHint(err))
	}
	return s, nil
}

func (o *Options) seeksTitle() bool { return o.Skip == nil && !o.Header && !o.NoHeader }

// sampleRows is sample without the lines that will be skipped as comments.
func (f *textFile) sampleRows(head []byte, d dialect, keepBare bool) []record {
	records := sample(head, d, true, keepBare)
	if f.source.options.guessesComments() {
		return withoutComments(records)
	}
	for i := range records {
		records[i].hashed, records[i].remark = false, false
	}
	return records
}

func quoteLine(text []byte) string { return literal.Quote(restOfLine(text, 0)) }

// sniffDialect sets s.dialect, and moves s.start past any line that names the delimiter, which ends at top, and past a block of comments.
func (f *textFile) sniffDialect(s *sniffResult) (top int, err error) {
	o, t := f.source.options, f.pass.table
	s.dialect = dialect{delimiter: usualDelimiter(f.name), unquoted: o.NoQuotes, apostrophes: o.apostrophes}
	usual, hint := s.delimiter, excelHint.FindSubmatch(f.pending)
	if hint != nil {
		s.delimiter, top = hint[1][0], len(hint[0])
	}
	s.start = top
	if !o.guessesComments() {
		s.comment = *o.Comment
	} else if o.seeksTitle() || o.sql != nil && o.Skip == nil {
		s.start = commentBlockEnd(f.pending, top, t)
	}
	head := f.pending[s.start:]
	if o.sql != nil && o.sql.bind != nil {
		t = newTable(o.Types) // the table has only the columns that a query wants
	}
	switch {
	case o.Delimiter != 0:
		s.delimiter, s.padded = o.Delimiter, o.Padded
	case hint == nil && (len(t.columns) != 1 || o.IgnoreExtra || t.open):
		s.dialect, err = sniffDelimiter(head, f.ended, s.dialect, o.Escape, t)
	}
	if o.Delimiter == 0 && hint == nil && s.delimiter == ',' && isColumnOfDecimals(withoutRemarks(sample(head, s.dialect, f.ended, false)), head) {
		s.delimiter = ';'
	}
	if o.Delimiter == 0 && o.sql != nil {
		s.padded = s.padded && bytes.Contains(head, []byte{s.delimiter, ' ', s.quoteByte()})
	}
	if o.Delimiter == 0 && (s.delimiter != usual || s.padded) {
		f.source.note("fields are separated by %q (--delimiter)", string(s.delimiter)+strings.Repeat(" ", count(s.padded)))
	}
	s.dialect = s.withEscape(o.Escape, head, f.ended)
	if s.backslash && o.Escape == 0 {
		f.source.note("a backslash escapes a quote (--escape)")
	}
	return top, err
}

// isAsExported reports whether a file is written as our own CSV and TSV are, which
// those of a spreadsheet seldom are.
func (f *textFile) isAsExported(d dialect, firstRecord []byte) bool {
	return (d.delimiter == ',' || d.delimiter == '\t') && !d.padded && !bytes.HasSuffix(bytes.TrimSuffix(firstRecord, []byte("\n")), []byte("\r")) &&
		!f.decoder.Marked && (f.decoder.Name == "" || f.decoder.Name == charset.UTF8)
}

// isNamed reports whether the first of records holds names.
func (f *textFile) isNamed(records []record) (bool, error) {
	o, t := f.source.options, f.pass.table
	if o.Header || o.NoHeader || records[0].err != nil {
		return o.Header, records[0].err
	}
	if o.seeksTitle() && o.Subheader == nil && len(t.columns) == 0 {
		if err := checkTitle(records); err != nil {
			return false, err
		}
	}
	return hasHeader(records, t)
}

// sniffHeader takes the first of records for the header or for a row, and looks at the rows.
func (f *textFile) sniffHeader(s *sniffResult, head []byte, records []record) error {
	o, t, first := f.source.options, f.pass.table, records[0]
	named, err := f.isNamed(records)
	if err != nil {
		return err
	}
	s.width = len(first.cells)
	if !named {
		s.describeRows(records)
		if !o.NoHeader {
			f.source.note("the first row is data, so columns go by position (--header)")
		}
		return nil
	}
	if err := checkUTF8([]byte(strings.Join(first.cells, string(s.delimiter)))); err != nil {
		return err
	}
	// In an export, a row that could be data is.
	mayBeOther := func(cells []string) bool { return !s.verbatim || t.refusesWords(first.cells, cells) }
	if !o.Header && isHeader(records) && mayBeOther(first.cells) {
		s.header = slices.Clone(head[first.start:first.end])
	}
	below := 0
	switch {
	case o.Subheader != nil:
		below = min(*o.Subheader, len(records)-1)
	case o.Header:
	case isUnits(records[1:]) && mayBeOther(records[1].cells):
		below = 1
		f.source.note("skipped %s below the header, as a row of units (--subheader 0 keeps it)", quoteLine(head[records[1].start:]))
	case t.open && len(records) > 2 && isHeader(records[1:]):
		f.source.note("%s was loaded as a row, but may be the header (--skip) or a row of units (--subheader 1)", quoteLine(head[records[1].start:]))
	}
	s.names, s.start = first.cells, s.start+records[below].end
	s.describeRows(records[1+below:])
	return nil
}

// describeRows looks at a sample of rows. They may all have a last delimiter that the header lacks, or the reverse.
func (s *sniffResult) describeRows(rows []record) {
	width, agreeing := usualWidth(rows, 1)
	s.endsEmpty = width > 1 && !slices.ContainsFunc(rows, func(r record) bool { return len(r.cells) == width && r.cells[width-1] != "" })
	switch {
	case s.names == nil || agreeing < len(rows):
	case width == s.width+1 && s.endsEmpty:
		s.names, s.width = append(s.names, ""), width
	case width == s.width-1 && width > 0 && s.names[width] == "":
		s.names, s.width = s.names[:width], width
	}
	s.kinds = kindsOf(rows, s.width)
	s.hashedRows = slices.ContainsFunc(rows, func(r record) bool { return r.hashed && !r.remark && r.err == nil && kindOf(r.cells[0]) != blankCell })
	s.allQuoted = len(rows) > 0 && !slices.ContainsFunc(rows, func(r record) bool { return r.quoted < len(r.cells) })
	for _, r := range rows {
		for _, cell := range r.cells {
			x, ok := parseNumeral([]byte(cell))
			s.hasPoints = s.hasPoints || ok && len(x.fraction) > 0 && !x.couldBeThousands()
		}
	}
}

// record is one of the first of a CSV file, from which its dialect and header are sniffed.
type record struct {
	cells      []string
	start, end int
	afterBlank bool
	hashed     bool  // it starts with #
	remark     bool  // it starts as a remark does
	quoted     int   // cells
	err        error // why cells may lack some
}

// sample splits the start of a file, which ends with head if final. It leaves out blank
// lines and, unless keepBare, rows of nothing but delimiters.
func sample(head []byte, d dialect, final, keepBare bool) []record {
	return sampleUpTo(sampleRecords, head, d, final, keepBare)
}

func sampleUpTo(limit int, head []byte, d dialect, final, keepBare bool) (records []record) {
	s, ends := splitter{data: head, dialect: d}, newBoundaries(head, wholeLines, true)
	for last := 0; len(records) < limit && s.more(false); {
		r := record{start: s.at, afterBlank: s.at > last}
		text := head[skipMarks(head, s.at):]
		r.hashed = bytes.HasPrefix(text, []byte("#"))
		r.remark = startsRemark(text)
		fields, err := s.split(nil)
		if !final && len(records) > 0 && (errors.Is(err, errOpenQuote) || s.at == len(head)) {
			break // the record goes on beyond head
		}
		if r.err = err; err != nil {
			s.at, _ = ends.end(s.at)
		} else if isBare(fields) && !keepBare {
			continue
		}
		for i := range fields {
			r.cells, r.quoted = append(r.cells, string(s.text(&fields[i]))), r.quoted+count(fields[i].quoted)
		}
		r.end, last = s.at, s.at
		if joined := len(text) < len(head)-r.start; !joined || len(records) == 0 || !sameNames(r.cells, records[0].cells) {
			records = append(records, r)
		}
	}
	return records
}

// isBare reports whether a record is two or more fields with nothing in them, not even quotes.
func isBare(fields []field) bool {
	return len(fields) > 1 && int(fields[len(fields)-1].end-fields[0].start) == len(fields)-1
}

// usualWidth returns the commonest number of fields that is at least least, and how
// many records have it. Of two as common it takes the later, since titles come first.
func usualWidth(records []record, least int) (width, agreeing int) {
	counts := map[int]int{}
	for _, r := range records {
		if n := len(r.cells); n >= least && r.err == nil {
			counts[n]++
			if counts[n] >= agreeing {
				width, agreeing = n, counts[n]
			}
		}
	}
	return width, agreeing
}

func filled(cells []string) (n int) {
	for _, cell := range cells {
		n += count(strings.TrimSpace(cell) != "")
	}
	return n
}

// cellKind is roughly what a cell holds, by any convention.
type cellKind uint8

const (
	blankCell cellKind = iota // or a spelling of NULL
	wordCell
	numberCell // or other digits without letters, such as an address
	dateCell
	truthCell
	idCell // a URL, a UUID, a hash or an address
)

// identifier matches a UUID, a hash, and the address of a mailbox or a network card.
var identifier = regexp.MustCompile(
	`^(?i:\{?[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\}?|(0x)?[0-9a-f]{16,}|[^@\s]+@[^@\s]+\.[a-z]+|([0-9a-f]{2}[:-]){5}[0-9a-f]{2})$`)

func isIdentifier(cell string) bool {
	_, err := netip.ParseAddr(cell)
	return strings.Contains(cell, "://") || identifier.MatchString(cell) || err == nil && strings.Contains(cell, ":")
}

func (k cellKind) isValue() bool { return k > wordCell }

func kindOf(cell string) cellKind {
	cell = strings.TrimSpace(cell)
	text := []byte(cell)
	_, point := locale.ReadNumber(nil, text, locale.Point)
	_, comma := locale.ReadNumber(nil, text, locale.Comma)
	_, date := locale.ReadDate(text)
	switch {
	case cell == "" || slices.Contains(usualNulls[:], cell):
		return blankCell
	case point || comma || word(text) == seenNotFinite:
		return numberCell
	case date:
		return dateCell
	case word(text) == seenTrueOrFalse:
		return truthCell
	case isIdentifier(cell):
		return idCell
	case utf8.ValidString(cell) && strings.ContainsFunc(cell, unicode.IsDigit) && !strings.ContainsFunc(cell, unicode.IsLetter):
		return numberCell
	}
	return wordCell
}

// kindsOf returns, for each of so many columns, the kind that most of its cells have,
// leaving out the blank ones. A column with no such kind is one of words.
func kindsOf(records []record, width int) []cellKind {
	kinds := make([]cellKind, width)
	for i := range kinds {
		var counts [idCell + 1]int
		total := 0
		for _, r := range records {
			if i < len(r.cells) {
				counts[kindOf(r.cells[i])]++
				total++
			}
		}
		for kind := wordCell; kind <= idCell && total > counts[blankCell]; kind++ {
			if kind == wordCell || 2*counts[kind] > total-counts[blankCell] {
				kinds[i] = kind
			}
		}
	}
	return kinds
}
