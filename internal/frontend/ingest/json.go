package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
)

// jsonFile is an open file of JSON records: one on each line, or else in arrays or one
// after another, with any line breaks in them.
type jsonFile struct {
	*textFile
	columns   []types.Column // the table's as the file was opened
	readings  []reading
	names     keyNames
	inferring bool // the table is open
	byLine    bool
	arrays    bool // the records are in arrays
	inArray   bool // pending starts inside one
}

// span is where a record lies in a chunk.
type span struct{ start, end int }

func openJSON(text *textFile) (file, error) {
	f, t := &jsonFile{textFile: text}, text.pass.table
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
	}
	f.columns, f.readings = slices.Clone(t.columns), text.source.readingsFor(t)
	f.names, f.inferring = maps.Clone(text.pass.keyNames), t.open
	return f, nil
}

func (f *jsonFile) cut() (chunk, error) {
	for {
		find := f.findValues
		if f.byLine {
			find = f.findLines
		}
		records, size, err := find(chunkLimit(len(f.columns)))
		if err != nil {
			return nil, err
		}
		if size == 0 {
			return nil, io.EOF
		}
		data, line := f.take(size, f.pass.buffers.get(size))
		if len(records) > 0 {
			return &jsonChunk{file: f, lineFinder: lineFinder{data: data, first: line}, records: records}, nil
		}
	}
}

// findLines returns the next records and the bytes that they take. A comma may follow each.
func (f *jsonFile) findLines(limit int) (records []span, size int, err error) {
	if _, size, err = f.measure(wholeLines, limit, false); err != nil {
		return nil, 0, err
	}
	data := f.pending[:size]
	ends := newBoundaries(data, wholeLines, true)
	joined := bytes.Contains(data, []byte(byteOrderMark))
	for at := skipSpaceAndMarks(data, 0); at < size; {
		end, _ := ends.end(at)
		if joined {
			// The file before the mark may have had no last line break.
			if cut, _ := valueEnd(data[:end], at); skipMarks(data[:end], cut) > cut {
				end = cut
			}
		}
		records = append(records, span{at, at + len(bytes.TrimRight(data[at:end], ", \t\r\n"))})
		at = skipSpaceAndMarks(data, end)
	}
	return records, size, nil
}

// findValues is findLines for records that only their brackets set apart.
func (f *jsonFile) findValues(limit int) (records []span, size int, err error) {
	for len(records) < limit && size < chunkBytes {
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
			case whole:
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
