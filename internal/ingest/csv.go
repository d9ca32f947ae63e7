package ingest

import (
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/literal"
	"github.com/scand-db/scand/internal/types"
)

// csvFile is an open CSV file whose first record has been looked at.
type csvFile struct {
	*input
	cutter
	shape *shape
}

// shape is what the chunks of a file share, and none of them changes.
type shape struct {
	name      string
	delimiter byte
	nulls     []string
	columns   []types.Column // the table's
	targets   []int          // for each field of a record, its position in columns
}

// openCSV opens a file for a table with the given columns. Without any, the file
// gives them their names, and their type is text.
func openCSV(path string, columns []types.Column, o Options) (*csvFile, error) {
	name := o.nameOf(path)
	in, err := openInput(path)
	if err != nil {
		return nil, readError(name, err)
	}
	f := &csvFile{
		input:  in,
		cutter: cutter{name: name, source: in, line: 1},
		shape:  &shape{name: name, delimiter: o.Delimiter, nulls: o.Null, columns: columns},
	}
	if err = f.sniff(o); err == nil {
		err = f.readHeader(o)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// sniff makes sure that the file is CSV, and settles its delimiter.
func (f *csvFile) sniff(o Options) (err error) {
	if err := f.read(readBytes); err != nil {
		return err
	}
	if format := foreignFormat(f.pending, o); format != "" {
		return fmt.Errorf("%s: the file is %s, and only CSV can be loaded", f.name, format)
	}
	switch {
	case o.Delimiter != 0:
	case len(f.shape.columns) == 1:
		f.shape.delimiter = usualDelimiter(f.name)
	default:
		if f.shape.delimiter, err = detectDelimiter(f.pending, f.ended, usualDelimiter(f.name)); err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
	}
	return nil
}

// readHeader matches the first record with the table, and takes it unless it is data.
func (f *csvFile) readHeader(o Options) error {
	_, size, err := f.measure(f.shape.delimiter, sampleRecords, false)
	if err != nil {
		return err
	}
	s := splitter{data: f.pending[:size], delimiter: f.shape.delimiter}
	if !s.more(false) {
		return f.startBlank(o)
	}
	line := 1 + countBreaks(s.data[:s.at])
	fields, err := s.split(nil)
	if err == nil {
		err = f.bind(fields, s, o)
	}
	if err != nil {
		return fmt.Errorf("%s:%d: %w", f.name, line, err)
	}
	if !o.NoHeader {
		f.take(s.at, nil)
	}
	return nil
}

// startBlank deals with a file that has no first record to look at.
func (f *csvFile) startBlank(o Options) error {
	switch {
	case o.NoHeader && len(f.shape.columns) == 1:
		f.shape.targets = []int{0}
	case len(f.pending) >= chunkBytes:
		return fmt.Errorf("%s: the first %d MiB are blank lines", f.name, chunkBytes>>20)
	}
	return nil
}

// bind gives each field of the record that s has just split a column.
func (f *csvFile) bind(fields []field, s splitter, o Options) (err error) {
	header := make([]string, len(fields))
	if o.NoHeader {
		f.shape.nameColumns(header)
		for i := range f.shape.columns {
			f.shape.targets = append(f.shape.targets, i)
		}
		return nil
	}
	for i := range fields {
		if header[i] = string(s.text(&fields[i])); !utf8.ValidString(header[i]) {
			return notUTF8([]byte(header[i]))
		}
	}
	if f.shape.columns == nil && !o.Header {
		if err := checkHeader(header, s); err != nil {
			return err
		}
	}
	f.shape.nameColumns(header)
	if err := types.ValidateColumns(f.shape.columns); err != nil {
		return err
	}
	f.shape.targets, err = matchNames(usableNames(header), f.shape.columns)
	return err
}

// nameColumns makes columns from a header, unless there are some already.
func (s *shape) nameColumns(header []string) {
	if s.columns != nil {
		return
	}
	for _, name := range usableNames(header) {
		s.columns = append(s.columns, types.Column{Name: name, Type: types.Of(types.Text)})
	}
}

// blanksCount reports whether a blank line is a record, as it is with one column.
func (s *shape) blanksCount() bool { return len(s.targets) == 1 }

// cut returns the next chunk, or io.EOF.
func (f *csvFile) cut(buffers *bufferPool) (*csvChunk, error) {
	limit := min(chunkRecords, chunkValues/max(len(f.shape.columns), 1))
	for {
		records, size, err := f.measure(f.shape.delimiter, limit, f.shape.blanksCount())
		if err != nil {
			return nil, err
		}
		if size == 0 {
			return nil, io.EOF
		}
		data, line := f.take(size, buffers.get(size))
		if records > 0 {
			return &csvChunk{shape: f.shape, data: data, line: line, records: records, buffers: buffers}, nil
		}
		buffers.put(data)
	}
}

func notUTF8(text []byte) error {
	return fmt.Errorf("%s is not valid UTF-8 (save the file as UTF-8, or convert it with iconv)", literal.Quote(text))
}
