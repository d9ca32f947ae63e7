package ingest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/frontend/ingest/charset"
)

// outline is where the table lies in a CSV file. It is decided in the first pass.
type outline struct {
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

func (f *textFile) findOutline() (*outline, error) {
	o, t := f.source.options, f.pass.table
	l := &outline{}
	top, err := f.findDialect(l)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	_, size, err := f.measure(l.dialect, sampleRecords+1+countBreaks(f.pending[top:l.start]), false)
	if err != nil {
		return nil, err
	}
	head := f.pending[l.start:max(size, l.start)]
	records := f.sampleRows(head, l.dialect, o.Header || o.NoHeader)
	if len(records) == 0 {
		if size >= chunkBytes {
			return nil, fmt.Errorf("%s: the first %d MiB are blank lines", f.name, chunkBytes>>20)
		}
		l.width = count(o.NoHeader && len(t.columns) == 1)
		return l, nil
	}
	title := 0
	if o.seeksTitle() {
		title = titleRecords(records, t)
	}
	first := records[title]
	l.line = f.line + countBreaks(f.pending[:l.start+first.start])
	if title > 0 || l.start > top {
		from := bytes.TrimLeft(f.pending[top:], " \r\n")
		if l.start == top {
			from = head[records[0].start:]
		}
		f.source.note("skipped %s above the table, from %s (--skip)", counted(int64(l.line-f.line), "line"), quoteLine(from))
	}
	l.verbatim = !t.open && title == 0 && l.start == 0 && f.isAsExported(l.dialect, head[:first.end])
	if title > 0 {
		l.start, head, records = l.start+first.start, head[first.start:], f.sampleRows(head[first.start:], l.dialect, false)
	}
	if err := f.findHeader(l, head, records); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", f.name, l.line, withHint(err))
	}
	return l, nil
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

// findDialect sets l.dialect, and moves l.start past any line that names the delimiter, which ends at top, and past a block of comments.
func (f *textFile) findDialect(l *outline) (top int, err error) {
	o, t := f.source.options, f.pass.table
	l.dialect = dialect{delimiter: usualDelimiter(f.name), unquoted: o.NoQuotes}
	usual, hint := l.delimiter, excelHint.FindSubmatch(f.pending)
	if hint != nil {
		l.delimiter, top = hint[1][0], len(hint[0])
	}
	l.start = top
	if !o.guessesComments() {
		l.comment = *o.Comment
	} else if o.seeksTitle() {
		l.start = commentBlockEnd(f.pending, top, t)
	}
	head := f.pending[l.start:]
	switch {
	case o.Delimiter != 0:
		l.delimiter, l.padded = o.Delimiter, o.Padded
	case hint == nil && (len(t.columns) != 1 || o.IgnoreExtra || t.open):
		l.dialect, err = detectDelimiter(head, f.ended, l.dialect, o.Escape, t)
	}
	if o.Delimiter == 0 && hint == nil && l.delimiter == ',' && isColumnOfDecimals(withoutRemarks(sample(head, l.dialect, f.ended, false)), head) {
		l.delimiter = ';'
	}
	if o.Delimiter == 0 && (l.delimiter != usual || l.padded) {
		f.source.note("fields are separated by %q (--delimiter)", string(l.delimiter)+strings.Repeat(" ", count(l.padded)))
	}
	l.dialect = l.withEscape(o.Escape, head, f.ended)
	if l.backslash && o.Escape == 0 {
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

// findHeader takes the first of records for the header or for a row, and looks at the rows.
func (f *textFile) findHeader(l *outline, head []byte, records []record) error {
	o, t, first := f.source.options, f.pass.table, records[0]
	named, err := f.isNamed(records)
	if err != nil {
		return err
	}
	l.width = len(first.cells)
	if !named {
		l.describeRows(records)
		if !o.NoHeader {
			f.source.note("the first row is data, so columns go by position (--header)")
		}
		return nil
	}
	if err := checkUTF8([]byte(strings.Join(first.cells, string(l.delimiter)))); err != nil {
		return err
	}
	// In an export, a row that could be data is.
	mayBeOther := func(cells []string) bool { return !l.verbatim || t.refusesWords(first.cells, cells) }
	if !o.Header && isHeader(records) && mayBeOther(first.cells) {
		l.header = slices.Clone(head[first.start:first.end])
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
	l.names, l.start = first.cells, l.start+records[below].end
	l.describeRows(records[1+below:])
	return nil
}

// describeRows looks at a sample of rows. They may all have a last delimiter that the header lacks, or the reverse.
func (l *outline) describeRows(rows []record) {
	width, agreeing := usualWidth(rows, 1)
	l.endsEmpty = width > 1 && !slices.ContainsFunc(rows, func(r record) bool { return len(r.cells) == width && r.cells[width-1] != "" })
	switch {
	case l.names == nil || agreeing < len(rows):
	case width == l.width+1 && l.endsEmpty:
		l.names, l.width = append(l.names, ""), width
	case width == l.width-1 && width > 0 && l.names[width] == "":
		l.names, l.width = l.names[:width], width
	}
	l.kinds = kindsOf(rows, l.width)
	l.hashedRows = slices.ContainsFunc(rows, func(r record) bool { return r.hashed && !r.remark && r.err == nil && kindOf(r.cells[0]) != blankCell })
	l.allQuoted = len(rows) > 0 && !slices.ContainsFunc(rows, func(r record) bool { return r.quoted < len(r.cells) })
	for _, r := range rows {
		for _, cell := range r.cells {
			x, ok := parseNumeral([]byte(cell))
			l.hasPoints = l.hasPoints || ok && len(x.fraction) > 0 && !x.couldBeThousands()
		}
	}
}
