//go:build !noasm

package kernel

import "slices"

// Within a row each match waits for the one before, so the lanes of a vector take different rows.
// A cursor is a place in one of them:
//
//	63          59 58   50 49   25 24    0
//	┌─────────────┬───────┬───────┬───────┐
//	│ longest try │ row   │ end   │ at    │
//	└─────────────┴───────┴───────┴───────┘
const (
	placeBits    = 25
	groupRows    = 1 << 9
	longestShift = 59
	// stepCursors is how many matchStepAVX512 takes in one turn.
	stepCursors = 16
	// minCursors is the fewest for which a step beats taking the rows in turn.
	minCursors = 6
)

func encodeRows(m *Matcher, codes, counts []int64, text []byte, rows []Row) []int64 {
	if active != avx512 || len(text) >= 1<<placeBits {
		return encodeRowsPortable(m, codes, counts, text, rows)
	}
	for group := range slices.Chunk(rows, groupRows) {
		m.found = m.found[:0]
		open := m.startCursors(text, group)
		for open >= minCursors {
			open = m.step(text, open)
		}
		m.finishCursors(codes[len(codes):], text, open)
		codes = appendByRow(codes, counts[:len(group)], m.found)
		counts = counts[len(group):]
	}
	return codes
}

// startCursors returns how many of the rows have text.
func (m *Matcher) startCursors(text []byte, rows []Row) (open int) {
	m.cursors = slices.Grow(m.cursors[:0], groupRows+stepCursors)[:groupRows+stepCursors]
	cursors := m.cursors
	for i, row := range rows {
		_ = text[row.From:row.To][:int(row.To-row.From)+PieceBytes]
		cursors[open] = PieceBytes<<longestShift | uint64(i)<<(2*placeBits) | uint64(row.To)<<placeBits | uint64(row.From)
		open += int(Bit(row.From < row.To))
	}
	return open
}

// step has each open cursor try one length, and returns how many stay open.
func (m *Matcher) step(text []byte, open int) int {
	padded, before := (open+stepCursors-1)&^(stepCursors-1), len(m.found)
	clear(m.cursors[open:padded])
	m.found = slices.Grow(m.found, padded)
	open, matched := matchStepAVX512(m.cursors[:padded], m.found[before:][:padded], text, m.lengths[:], m.slots, &m.pieces[0].Lo, m.shift)
	m.found = m.found[:before+matched]
	return open
}

func (m *Matcher) finishCursors(scratch []int64, text []byte, open int) {
	const placeMask = 1<<placeBits - 1
	for _, c := range m.cursors[:open] {
		row := uint32(c>>(2*placeBits)) % groupRows
		scratch = m.encodeRow(scratch[:0], text, int(c&placeMask), int(c>>placeBits&placeMask))
		for _, code := range scratch {
			m.found = append(m.found, row<<16|uint32(code))
		}
	}
}

// appendByRow is a counting sort of matches, each of which is row<<16 | code.
func appendByRow(codes, counts []int64, found []uint32) []int64 {
	var next [groupRows]int32
	for _, match := range found {
		next[match>>16%groupRows]++
	}
	total := int32(0)
	for row := range counts {
		count := next[row%groupRows]
		counts[row], next[row%groupRows] = int64(count), total
		total += count
	}
	before := len(codes)
	codes = slices.Grow(codes, len(found))[:before+len(found)]
	sorted := codes[before:]
	for _, match := range found {
		at := &next[match>>16%groupRows]
		sorted[*at] = int64(uint16(match))
		*at++
	}
	return codes
}
