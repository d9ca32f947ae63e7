package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// footerSkipper reads text without its last few lines that are not blank.
type footerSkipper struct {
	source io.Reader
	lines  int
	held   bytes.Buffer
	free   int // how many of the held bytes are known to come before those lines
	ended  bool
}

func (f *footerSkipper) Read(p []byte) (int, error) {
	for f.free == 0 {
		switch {
		case f.ended:
			return 0, io.EOF
		case f.held.Len() > maxRecord:
			return 0, fmt.Errorf("the lines that --skip-last holds back are longer than %d MiB", maxRecord>>20)
		}
		_, err := io.CopyN(&f.held, f.source, int64(max(readBytes, f.held.Len()/4)))
		f.ended = errors.Is(err, io.EOF)
		if err != nil && !f.ended {
			return 0, err
		}
		f.free = f.held.Len()
		for i := 0; i < f.lines && f.free > 0; i++ {
			f.free = lastLine(f.held.Bytes()[:f.free], "")
		}
	}
	n, _ := f.held.Read(p[:min(len(p), f.free)])
	f.free -= n
	return n, nil
}

// lastLine returns where the last line starts that has more than spaces and filler.
func lastLine(data []byte, filler string) int {
	return bytes.LastIndexAny(bytes.TrimRight(data, " \r\n"+filler), "\r\n") + 1
}

// totalsLabel is how a totals row starts, in some languages.
var totalsLabel = regexp.MustCompile(
	`^(?i:(grand |overall )?(totals?|sum)|total général|totale|totaal|summe|gesamt(summe|ergebnis)?|summa|suma|razem|итого|合計|総計|合计|总计|합계) ?:?$`)

// dropTotals takes a totals row off the last chunk of a file. A label alone proves nothing,
// since a firm may be called Total: in a short file most numbers beside it must be sums, or
// else it must stand among numbers or dates, with none against it.
func (c *csvChunk) dropTotals(f *csvFile) error {
	start, last := c.lastRow()
	if len(last) != 1 || last[0].err != nil || len(last[0].cells) != len(c.kinds) || len(c.kinds) != len(c.targets) {
		return nil //nolint:nilerr // a malformed last line is no totals row, and is reported with the other rows
	}
	cells := last[0].cells
	label := slices.IndexFunc(cells, func(cell string) bool { return kindOf(cell) != blankCell })
	if label < 0 || !totalsLabel.MatchString(strings.TrimSpace(cells[label])) || !c.startsRecord(start) ||
		slices.ContainsFunc(cells[label+1:], func(cell string) bool { return kindOf(cell) != blankCell && kindOf(cell) != numberCell }) {
		return nil
	}
	line := c.lineOf(start)
	misplaced := c.kinds[label].isValue()
	if target := c.targets[label]; c.verbatim && target >= 0 {
		misplaced = !takesAnyText(c.columns[target].Type)
	}
	sums, others := 0, 0
	if above := f.bytes - len(c.data) + start; f.records <= chunkRecords && above < chunkBytes && !c.verbatim {
		rows, err := f.rowsAbove(c.data[:start], above)
		if err != nil {
			return err
		}
		sums, others = c.checkSums(rows, cells)
	}
	if isTotals := sums > others || misplaced && (sums > 0 || others == 0); !isTotals {
		c.source.note("line %d, %s, was loaded but may be a totals row (--skip-last 1)", line, quoteLine(c.data[start:]))
		return nil
	}
	c.source.note("skipped the totals row on line %d, %s (--skip-last 0 keeps it)", line, quoteLine(c.data[start:]))
	c.data = c.data[:start]
	return nil
}

// rowsAbove returns the first size bytes of the file's rows, which end with tail. It reads
// them again if need be, since what is loaded must not depend on the size of the chunks.
func (f *csvFile) rowsAbove(tail []byte, size int) ([]byte, error) {
	if len(tail) == size {
		return tail, nil
	}
	in, err := f.source.openInput()
	if err != nil {
		return nil, readError(f.source.name, err)
	}
	defer in.Close()
	text, err := openText(f.source, in, f.pass)
	if err != nil {
		return nil, err
	}
	start := f.binding.start
	if err := text.read(max(0, start+size-len(text.pending))); err != nil {
		return nil, err
	}
	if len(text.pending) < start+size {
		return nil, readError(f.source.name, io.ErrUnexpectedEOF)
	}
	return text.pending[start:][:size], nil
}

// lastRow returns the last line that is not blank or a comment, and where it starts.
func (c *csvChunk) lastRow() (start int, last []record) {
	for end := len(c.data); ; end = start {
		start = lastLine(c.data[:end], string(c.delimiter))
		last = sample(c.data[start:end], c.dialect, true, false)
		if start == 0 || len(last) > 0 && (!last[0].hashed || !c.isComment(c.data[start:end], len(last[0].cells) == len(c.targets))) {
			return start, last
		}
	}
}

// startsRecord reports whether the line at offset is not inside quotes.
func (c *csvChunk) startsRecord(offset int) bool {
	at, ends := 0, newBoundaries(c.data, c.dialect, true)
	for at < offset {
		at, _ = ends.end(at)
	}
	return at == offset
}

// checkSums counts the numbers of totals that are the sums of their columns in data, to
// their last digit, and those that are nothing of the kind. It takes the kinder decimal mark.
func (c *csvChunk) checkSums(data []byte, totals []string) (sums, others int) {
	others = len(totals)
	for _, mark := range marks {
		columns, rows := c.sumColumns(data, len(totals), mark)
		agree, differ := 0, 0
		for i, total := range totals {
			value, unit := amount([]byte(total), mark)
			equals := func(x float64) bool { return math.Abs(value-x) <= unit/2+math.Abs(value)*1e-9 }
			switch column := columns[i]; {
			case kindOf(total) != numberCell:
			case unit == 0:
				differ += count(!strings.Contains(total, "%"))
			case !equals(column.sum):
				differ += count(!equals(column.sum/float64(rows)) && !equals(float64(rows))) // a mean or a count
			case column.terms > 1 && value != 0 && (column.terms != 2 || value != 3): // third place is no sum of 1 and 2
				agree++
			}
		}
		if agree > sums || agree == sums && differ < others {
			sums, others = agree, differ
		}
	}
	return sums, others
}

// columnSum adds up the numbers of a column, of which terms are not zero.
type columnSum struct {
	sum   float64
	terms int
}

func (c *csvChunk) sumColumns(data []byte, width int, mark locale.Mark) (columns []columnSum, rows int) {
	columns = make([]columnSum, width)
	var fields []field
	for s, ends := (splitter{data: data, dialect: c.dialect}), newBoundaries(data, c.dialect, true); s.more(false); {
		end, _ := ends.end(s.at)
		fields, _ = s.split(fields[:0])
		rows += count(len(fields) == width && !isBare(fields))
		for i := range min(len(fields), width) {
			value, _ := amount(s.text(&fields[i]), mark)
			columns[i].sum += value
			columns[i].terms += count(value != 0)
		}
		s.at = end
	}
	return columns, rows
}

// amount returns the number that text is, or 0, and the worth of its last digit.
func amount(text []byte, mark locale.Mark) (value, unit float64) {
	var buffer [64]byte
	n, ok := locale.ReadNumber(buffer[:], text, mark)
	if !ok {
		return 0, 0
	}
	value, _ = strconv.ParseFloat(string(n.Plain), 64)
	_, fraction, _ := bytes.Cut(n.Plain, []byte("."))
	return value, math.Pow10(-len(fraction))
}
