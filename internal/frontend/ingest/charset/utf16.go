package charset

import (
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

var errNotUTF16 = errors.New("the text is not valid UTF-16")

// utf16Decoder fails on damaged text, where the decoder of x/text would quietly
// put U+FFFD in its place.
type utf16Decoder struct {
	transform.NopResetter
	order binary.ByteOrder
}

func (d utf16Decoder) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		r, size := d.first(src[read:])
		switch {
		case size == 0 && atEOF:
			return written, read, io.ErrUnexpectedEOF
		case size == 0:
			return written, read, transform.ErrShortSrc
		case size == 4 && r == utf8.RuneError:
			return written, read, errNotUTF16
		case len(dst)-written < utf8.UTFMax:
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}

// first returns the first character of src, with a size of 0 if it is incomplete.
func (d utf16Decoder) first(src []byte) (r rune, size int) {
	if len(src) < 2 {
		return 0, 0
	}
	r = rune(d.order.Uint16(src))
	if !utf16.IsSurrogate(r) {
		return r, 2
	}
	if len(src) < 4 {
		return 0, 0
	}
	return utf16.DecodeRune(r, rune(d.order.Uint16(src[2:]))), 4
}
