package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// jsonFile is an open file of JSON records: one on each line, or else in arrays or one
// after another, with any line breaks in them.
type jsonFile struct {
	*textFile
	columns    []types.Column // the table's as the file was opened
	converters []converter
	names      keyNames
	tableOpen  bool // a new key is a new column
	documents  Documents
	byLine     bool
	arrays     bool // the records are in arrays
	inArray    bool // pending starts inside one
}

// span is where a record lies in a chunk.
type span struct{ start, end int }

func openJSON(text *textFile) (file, error) {
	f, t := &jsonFile{textFile: text, documents: AllDocuments}, text.pass.table
	head := text.pending[skipSpaceAndMarks(text.pending, 0):]
	if len(head) > 0 && head[0] == '[' {
		inner := skipSpace(head, 1)
		f.arrays = inner == len(head) || slices.Contains([]byte("{[]"), head[inner])
		if f.arrays {
			head = head[inner:]
		}
	}
	if len(head) > 0 {
		end, whole := valueEnd(head, 0)
		firstLine, _, broken := bytes.Cut(head[:end], []byte("\n"))
		// A first line that is only damaged should not change how the others are read.
		f.byLine = !f.arrays && (!broken || len(bytes.TrimSpace(firstLine)) > 1 && (!whole || !json.Valid(head[:end])))
		if members, keyed, err := new(jsonScanner).scan(head[:end]); err == nil && !keyed && len(members) <= types.MaxColumns {
			t.bindByPosition(len(members))
		}
		if holdsDocuments(t.columns) && whole && NewJSONRows(t.columns).namesOnlyColumn(head[:end]) {
			f.documents = noDocuments
			f.source.note("the only key of the first record is the column's name, so the records are rows and not whole documents")
		}
	}
	if rules := text.source.options.sql; rules != nil {
		if err := f.sniffForSQL(rules.layout); err != nil {
			return nil, err
		}
	}
	f.columns, f.converters = slices.Clone(t.columns), text.source.convertersFor(t)
	f.names, f.tableOpen = maps.Clone(text.pass.keyNames), t.open
	return f, nil
}

func (f *jsonFile) nextChunk() (chunk, error) {
	for {
		find := f.findValues
		if f.byLine {
			find = f.findLines
		}
		records, size, err := find(f.pass.textLimit(f.columns))
		if err != nil {
			return nil, err
		}
		if size == 0 {
			return nil, io.EOF
		}
		data, line := f.take(size, f.pass.buffers.get(size))
		if len(records) > 0 {
			return &jsonChunk{file: f, lineFinder: lineFinder{data: data, first: line}, records: records, ascii: f.decoder.Name == ""}, nil
		}
	}
}

// findLines returns the next records and the bytes that they take. A comma may follow each.
func (f *jsonFile) findLines(most limit) (records []span, size int, err error) {
	lines, size, err := f.measure(wholeLines, most, false)
	if err != nil {
		return nil, 0, err
	}
	data := f.pending[:size]
	records = make([]span, 0, lines)
	ends := f.records
	joined := f.decoder.Name != "" && bytes.Contains(data, []byte(byteOrderMark))
	for at := skipSpaceAndMarks(data, 0); at < size; {
		for int(ends[0]) <= at {
			ends = ends[1:]
		}
		end := int(ends[0])
		// The text has left the cache. A loop as short as this has many lines on their way at once.
		for !joined && end < size && data[end] == '{' && data[end-1] == '\n' && data[end-2] == '}' {
			records = append(records, span{at, end - 1})
			ends = ends[1:]
			at, end = end, int(ends[0])
		}
		if joined {
			// The file before the mark may have had no last line break.
			if cut, _ := valueEnd(data[:end], at); skipMarks(data[:end], cut) > cut {
				end = cut
			}
		}
		last := end
		for last > at && (data[last-1] == ',' || isJSONSpace(data[last-1])) {
			last--
		}
		records = append(records, span{at, last})
		at = skipSpaceAndMarks(data, end)
	}
	return records, size, nil
}

// findValues is findLines for records that only their brackets set apart.
func (f *jsonFile) findValues(most limit) (records []span, size int, err error) {
	for len(records) < most.records && size < most.bytes {
		size = f.skipBetween(size)
		if size < len(f.pending) {
			end, whole := valueEnd(f.pending, size)
			switch {
			case end-size > maxRecord:
				return nil, 0, f.tooLong(size, wholeLines)
			case !f.ended && strings.HasPrefix(byteOrderMark, string(f.pending[size:min(end, size+len(byteOrderMark))])):
				// The rest of the mark has yet to be read.
			case f.arrays && !f.inArray:
				return nil, 0, f.errorAt(size, "expected the end of the file, found "+literal.Quote(f.pending[size:end]))
			case whole, f.ended && !f.arrays && f.source.options.sql != nil:
				records, size = append(records, span{size, end}), end
				continue
			case f.ended:
				return nil, 0, f.errorAt(size, errCutShort.Error())
			}
		}
		if f.ended && f.inArray {
			return nil, 0, f.errorAt(size, "the array is never closed; is the file truncated?")
		}
		if f.ended {
			break
		}
		if err := f.read(max(readBytes, (len(f.pending)-size)/4)); err != nil {
			return nil, 0, err
		}
	}
	return records, size, nil
}

// skipBetween passes what may stand between two records.
func (f *jsonFile) skipBetween(at int) int {
	for ; at < len(f.pending); at++ {
		switch c := f.pending[at]; {
		case c == '[' && f.arrays && !f.inArray, c == ']' && f.inArray:
			f.inArray = !f.inArray
		case skipMarks(f.pending, at) > at:
			at += len(byteOrderMark) - 1
		case c != ',' && !isJSONSpace(c):
			return at
		}
	}
	return at
}

func (f *jsonFile) errorAt(offset int, text string) error {
	return fmt.Errorf("%s: %s", f.source.place(f.line+countBreaks(f.pending[:offset])), text)
}

// jsonChunk is whole records of a JSON file.
type jsonChunk struct {
	lineFinder
	file    *jsonFile
	records []span
	ascii   bool // it is known to be
}

func (f *jsonFile) newRows() *JSONRows {
	r := NewJSONRows(f.columns)
	r.IgnoreExtra, r.Documents, r.names, r.converters = f.source.options.IgnoreExtra, f.documents, f.names, f.converters
	r.defaults = f.pass.defaults
	if rules := f.source.options.sql; rules != nil {
		r.follow(rules)
	}
	return r
}

func (c *jsonChunk) rows() int { return len(c.records) }

func (c *jsonChunk) size() int { return len(c.data) }

func (c *jsonChunk) fill(dst *vector.Batch, bad badRowFunc) error {
	defer c.file.pass.buffers.put(c.data)
	rows := c.file.newRows()
	take := func(record []byte, _ int) error {
		if rows.sql != nil {
			return rows.appendForSQL(dst, record)
		}
		return rows.Append(dst, record)
	}
	if rows.sql != nil || len(rows.columns) == 0 || holdsDocuments(rows.columns) || !c.ascii && !utf8.Valid(c.data) {
		return c.each(c.records, bad, take)
	}
	dst.Reserve(len(c.records))
	s := newJSONStripe(rows, c.data)
	for rest := c.records; len(rest) > 0; {
		n := s.splitSome(rest)
		if n == 0 || !s.appendTo(dst) {
			n = max(n, 1)
			if err := c.each(rest[:n], bad, take); err != nil {
				return err
			}
		}
		rest = rest[n:]
	}
	return nil
}

func (c *jsonChunk) each(records []span, bad badRowFunc, take func(record []byte, offset int) error) error {
	for _, at := range records {
		record := c.data[at.start:at.end]
		if err := take(record, at.start); err != nil {
			if err := bad(c.lineOf(at.start), record, err); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *jsonChunk) infer(bad badRowFunc) ([]finding, error) {
	defer c.file.pass.buffers.put(c.data)
	columns := c.file.columns
	if holdsDocuments(columns) {
		return nil, nil
	}
	s := jsonInference{rows: c.file.newRows(), tableOpen: c.file.tableOpen, typeProber: newTypeProber(c.file.source.options), findings: make([]finding, len(columns))}
	s.lastRecord, s.arrays.checked = make([]int, len(columns)), true
	for i, column := range columns {
		s.findings[i].name = column.Name
	}
	err := c.each(c.records, bad, s.add)
	if len(s.clashing) > 0 {
		return nil, s.clash()
	}
	for i := range s.findings {
		s.findings[i].locate(c.lineOf)
	}
	return s.findings, err
}

// jsonInference gathers the keys and values of a chunk.
type jsonInference struct {
	*typeProber
	rows       *JSONRows // whose positions are those of findings
	arrays     jsonScanner
	findings   []finding
	lastRecord []int // by finding: one more than the offset of the last record that had it
	tableOpen  bool
	clashing   []string // the keys that need columns of their own
}

func (s *jsonInference) add(record []byte, offset int) error {
	members, keyed, err := s.rows.scan(record)
	if err != nil {
		return err
	}
	for position, m := range members {
		i := position
		if keyed {
			if i, err = s.find(position, m.key); err != nil {
				return err
			}
		}
		if s.lastRecord[i] == offset+1 && (!s.tableOpen || !s.separate(members[:position+1], i)) {
			return &columnError{s.findings[i].name, errTwoValues}
		}
		s.lastRecord[i] = offset + 1
		s.addMember(i, m, offset)
	}
	return nil
}

func (s *jsonInference) addMember(i int, m member, offset int) {
	s.fixed = i < len(s.rows.columns) && s.rows.columns[i].Type.Kind != 0
	switch g := &s.findings[i].guess; {
	case s.fixed && takesAnyText(s.rows.columns[i].Type) && s.rows.columns[i].Type.Kind != types.Text:
	case m.kind == jsonBare:
		s.addBare(g, m.text, offset)
	case m.kind == jsonNested:
		s.addNested(g, m.text, offset)
	case m.kind == jsonString && !isAmong(m.text, s.options.Null):
		s.origin = seenQuoted
		s.typeProber.add(g, m.text, offset)
	}
}

// find returns the finding for the key at position i of a record.
func (s *jsonInference) find(i int, key []byte) (int, error) {
	if target := s.rows.target(i, key); target >= 0 {
		return target, nil
	}
	s.rows.recent = s.rows.recent[:i]
	if len(s.findings) == types.MaxColumns {
		return 0, fmt.Errorf("there are more than %d keys, the most columns that a table can have (a table whose only column is JSON takes whole records)", types.MaxColumns)
	}
	name := s.rows.names.column(key)
	s.rows.positions[nameKey(name)] = len(s.findings)
	s.findings, s.lastRecord = append(s.findings, finding{name: name}), append(s.lastRecord, 0)
	return s.rows.target(i, key), nil
}

// keyNames gives the column of each JSON key that differs only in case from another key of
// its record. As in a CSV header, e and E are the columns e and E_1.
type keyNames map[string]string

// keyNamesOf finds such keys by the names of a table's columns.
func keyNamesOf(columns []types.Column) keyNames {
	names, positions := keyNames{}, positionsOf(columns)
	for _, c := range columns {
		i := strings.LastIndexByte(c.Name, '_')
		key, number := c.Name[:max(i, 0)], []byte(c.Name[i+1:])
		other, ok := positions[nameKey(key)]
		if ok && columns[other].Name != key && len(number) == 1 && literal.CountDigits(number) == 1 {
			names[key] = c.Name
		}
	}
	return names
}

// column returns the name of the column that a key stands for.
func (n keyNames) column(key []byte) string {
	if name, ok := n[string(key)]; ok {
		return name
	}
	return keyName(key)
}

// keyClash ends a pass of type inference that has met keys which need columns of their own.
type keyClash keyNames

func (keyClash) Error() string { return "keys differ only in case" }

// separate gives a column of its own to the last of members, or to the earlier one that has
// gone to the same finding. It returns false if the record just repeats a key.
func (s *jsonInference) separate(members []member, finding int) bool {
	key := string(members[len(members)-1].key)
	for i, m := range members[:len(members)-1] {
		if s.rows.target(i, m.key) != finding {
			continue
		}
		if string(m.key) == key {
			return false
		}
		if key == s.findings[finding].name {
			key = string(m.key)
		}
		break
	}
	if _, renamed := s.rows.names[key]; renamed {
		return false
	}
	if !slices.Contains(s.clashing, key) {
		s.clashing = append(s.clashing, key)
	}
	return true
}

// clash names the columns for the keys that separate has found.
func (s *jsonInference) clash() keyClash {
	taken, names := map[string]bool{}, keyClash{}
	for i, f := range s.findings {
		taken[nameKey(f.name)] = s.lastRecord[i] > 0
	}
	for _, name := range s.rows.names {
		taken[nameKey(name)] = true
	}
	for _, key := range s.clashing {
		for n := 1; names[key] == ""; n++ {
			if name := fmt.Sprintf("%s_%d", keyName([]byte(key)), n); !taken[nameKey(name)] {
				names[key], taken[nameKey(name)] = name, true
			}
		}
	}
	return names
}
