package ingest

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/scand-db/scand/internal/data/types"
)

// This file guesses which lines that start with # are comments. Such a line may as well be
// a row (#AA0000) or a header (# of items), so it is a comment only where it cannot be either.

// startsRemark reports whether text starts as a remark does, and hardly any value: "# a", "##a" or "#!".
func startsRemark(text []byte) bool {
	rest := bytes.TrimLeft(text, "#")
	hashes := len(text) - len(rest)
	return hashes > 0 && (len(rest) == 0 || rest[0] == ' ' || rest[0] == '!' || isBreak(rest[0]) || hashes == 2 && unicode.IsLetter(rune(rest[0])))
}

// guessesComments reports whether the user has left comments to be guessed.
func (o *Options) guessesComments() bool { return o.Comment == nil }

// commentBlockEnd returns the start of the last of the comments that head has from offset
// start on. That one could be the header, which is for titleRecords to say.
func commentBlockEnd(head []byte, start int, t *table) int {
	if slices.ContainsFunc(t.columns, func(c types.Column) bool { return strings.HasPrefix(c.Name, "#") }) {
		return start
	}
	ends, last := newBoundaries(head, wholeLines, true), start
	for at := start; at < len(head); at, _ = ends.end(at) {
		if _, blank := blankEnd(head, at, 0); blank {
			continue
		}
		if !startsRemark(head[at:]) {
			return last
		}
		last = at
	}
	return start
}

// withoutRemarks leaves out the records that start as remarks do, unless all do.
func withoutRemarks(records []record) []record {
	return unlessAll(records, func(r record) bool { return r.remark })
}

// unlessAll leaves out the items to drop, unless that is all of them.
func unlessAll[T any](items []T, drop func(T) bool) []T {
	if rest := slices.DeleteFunc(slices.Clone(items), drop); len(rest) > 0 {
		return rest
	}
	return items
}

// withoutComments leaves out the comments that follow the first other line.
func withoutComments(records []record) []record {
	first := slices.IndexFunc(records, func(r record) bool { return !r.hashed })
	if first < 0 {
		return records
	}
	others := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return r.hashed })
	width, _ := usualWidth(others, 1)
	typed := kindsOf(others[1:], 1)[0].isValue()
	below := slices.DeleteFunc(slices.Clone(records[first:]), func(r record) bool {
		return r.hashed && (r.err != nil || len(r.cells) != width || r.remark && typed)
	})
	return slices.Concat(records[:first], below)
}

// isComment reports whether a line that starts with #, and fits the table's width or not, is a comment.
func (c *csvChunk) isComment(line []byte, fits bool) bool {
	remark := startsRemark(line)
	switch {
	case !c.source.options.guessesComments():
		return false
	case fits:
		return remark && !c.takesText(0)
	}
	// Where values start with #, the line is more likely a damaged row.
	return remark || !c.hashedRows && !bytes.HasPrefix(line, []byte("#N/A")) && !bytes.ContainsAny(line[1:min(2, len(line))], "0123456789")
}

// skipComment passes the line at s.at, which starts with #, if it is a comment. One with a
// quoted field that goes on in the next line is not.
func (c *csvChunk) skipComment(s *splitter) bool {
	var buffer [16]field
	probe := splitter{data: c.data, dialect: c.dialect, at: s.at}
	fields, err := probe.split(buffer[:0])
	line, counts := restOfLine(c.data, s.at), &c.source.skipped
	end := afterBreak(c.data, s.at+len(line))
	if (err != nil || probe.at == end) && c.isComment(line, err == nil && len(fields) == len(c.targets)) {
		counts.comments.Add(1)
		s.at = end
		return true
	}
	if !c.verbatim && startsRemark(line) {
		counts.keptComments.Add(1)
	}
	return false
}

// takesText reports whether a field may hold words.
func (c *csvChunk) takesText(i int) bool {
	if target := c.targets[i]; c.verbatim && target >= 0 {
		return takesAnyText(c.columns[target].Type)
	}
	return i >= len(c.kinds) || !c.kinds[i].isValue()
}

// byteOrderMark is met in the middle of files that were joined with cat, each with its own.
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
