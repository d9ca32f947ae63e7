package kernel

// FrontSlack is how many bytes FrontDecode may write from the start of a row on, however short that is.
const FrontSlack = 128

// FrontRow says how a row of front-coded text is made.
type FrontRow struct {
	At     int32 // where it starts in the result
	Suffix int32 // where its own bytes start in the source
	Shared int32 // the bytes that it takes from the row before, which are none in the first row
	Length int32
}

// FrontDecode writes rows to dst, which has FrontSlack bytes after the start of the last.
// Each row starts where the one before it ends, or replaces that.
func FrontDecode(dst, source []byte, rows []FrontRow) {
	for i := 0; i < len(rows); i++ {
		i += frontDecodeShort(dst, source, rows[i:], rows[max(i-1, 0)].At)
		if i < len(rows) {
			row := rows[i]
			copy(dst[row.At:][:row.Shared], dst[rows[max(i-1, 0)].At:])
			copy(dst[row.At:][row.Shared:row.Length], source[row.Suffix:])
		}
	}
}
