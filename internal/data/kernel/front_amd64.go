//go:build !noasm

package kernel

import "unsafe"

// frontDecodeShort returns how many of the first rows it has written, after the row at before.
func frontDecodeShort(dst, source []byte, rows []FrontRow, before int32) int {
	if active == portable || len(source) < FrontSlack {
		return 0
	}
	_ = dst[int(rows[len(rows)-1].At)+FrontSlack-1]
	return frontDecodeAVX2(dst, source, unsafe.Slice((*[4]int32)(unsafe.Pointer(&rows[0])), len(rows)), int(before))
}
