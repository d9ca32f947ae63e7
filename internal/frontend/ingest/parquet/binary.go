package parquet

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// appendBinary keeps what is text, as old writers left their strings unmarked, and
// escapes anything else. Text that reads as an escaped value, such as \xFF, is escaped
// too, so that no two values get one spelling; escapedText reports that.
func appendBinary(dst *vector.Vector, value []byte) (escapedText bool, err error) {
	isText := utf8.Valid(value)
	if len(value) > types.MaxText || isText && !isEscaped(value) {
		return false, literal.Append(dst, value)
	}
	return isText, literal.Append(dst, escape(value))
}

// escape spells bytes as DuckDB spells a BLOB.
func escape(value []byte) (text []byte) {
	for _, c := range value {
		if ' ' <= c && c <= '~' && c != '\\' && c != '\'' && c != '"' {
			text = append(text, c)
		} else {
			text = fmt.Appendf(text, `\x%02X`, c)
		}
	}
	return text
}

// isEscaped reports whether escape gives text for some other value.
func isEscaped(text []byte) bool {
	var value []byte
	for rest := text; ; {
		plain, digits, found := bytes.Cut(rest, []byte(`\x`))
		if !found {
			return value != nil && bytes.Equal(escape(append(value, plain...)), text)
		}
		if len(digits) < 2 {
			return false
		}
		var err error
		if value, err = hex.AppendDecode(append(value, plain...), digits[:2]); err != nil {
			return false
		}
		rest = digits[2:]
	}
}
