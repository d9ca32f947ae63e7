package ingest

import (
	"bytes"
	"errors"
	"slices"
)

// This file is about files that were joined with cat, each with its byte-order mark.

const byteOrderMark = "\ufeff"

var errOtherHeader = errors.New("a joined file starts here with other columns (give the files to the load one by one)")

// skipMarks passes any byte-order marks at offset at.
func skipMarks(data []byte, at int) int {
	for at < len(data) && data[at] == byteOrderMark[0] && bytes.HasPrefix(data[at:], []byte(byteOrderMark)) {
		at += len(byteOrderMark)
	}
	return at
}

// skipJoinedHeader passes the record at s.at, which follows a byte-order mark, if it repeats the header.
func (c *csvChunk) skipJoinedHeader(s *splitter) (skipped bool, err error) {
	c.source.skipped.marks.Add(1)
	records := sampleUpTo(1, c.data[s.at:], c.dialect, true, true)
	if c.names == nil || c.source.options.Header || len(records) == 0 || records[0].start > 0 {
		return false, nil
	}
	cells, known := records[0].cells, 0
	for _, cell := range cells {
		known += count(cell != "" && slices.ContainsFunc(c.names, func(name string) bool { return sameName(name, cell) }))
	}
	switch {
	case sameNames(cells, c.names):
		c.source.skipped.headers.Add(1)
		s.at += records[0].end
		return true, nil
	case 2*known > filled(cells):
		return false, errOtherHeader
	}
	return false, nil
}

func sameName(a, b string) bool { return nameKey(a) == nameKey(b) }

// sameNames compares two headers, of which one may end with a delimiter.
func sameNames(a, b []string) bool {
	n := min(len(a), len(b))
	return slices.EqualFunc(a[:n], b[:n], sameName) && filled(a[n:])+filled(b[n:]) == 0
}

// skipSpaceAndMarks passes what may stand before a JSON record.
func skipSpaceAndMarks(data []byte, at int) int {
	for {
		next := skipMarks(data, skipSpace(data, at))
		if next == at {
			return at
		}
		at = next
	}
}
