package literal

import (
	"encoding/hex"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func init() { forms[types.Blob] = form{appendBlob, formatBlob} }

// appendBlob takes ASCII characters for themselves, and \x with two digits for any byte.
func appendBlob(v *vector.Vector, text []byte, exact bool) error {
	value := make([]byte, 0, 64)
	for rest := text; len(rest) > 0; {
		switch c := rest[0]; {
		case c >= utf8.RuneSelf:
			return mismatch(text, v.Type, `write a byte that is not ASCII as \xFF, or use encode`)
		case c != '\\':
			value, rest = append(value, c), rest[1:]
		default:
			var escaped [1]byte
			if len(rest) < 4 || rest[1] != 'x' {
				return mismatch(text, v.Type, badEscape)
			}
			if _, err := hex.Decode(escaped[:], rest[2:4]); err != nil {
				return mismatch(text, v.Type, badEscape)
			}
			value, rest = append(value, escaped[0]), rest[4:]
		}
	}
	return appendText(v, value, exact)
}

const badEscape = `\ must be followed by x and two hexadecimal digits`

func formatBlob(dst []byte, v *vector.Vector, row int) []byte {
	const digits = "0123456789ABCDEF"
	for _, c := range v.Text(row) {
		if c < ' ' || c > '~' || c == '\\' || c == '\'' || c == '"' {
			dst = append(dst, '\\', 'x', digits[c>>4], digits[c&15])
		} else {
			dst = append(dst, c)
		}
	}
	return dst
}
