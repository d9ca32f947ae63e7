package literal

import (
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func init() { forms[types.UUID] = form{appendUUID, formatUUID} }

// UUIDValue returns what is stored for the bytes of a UUID.
func UUIDValue(id [16]byte) int128.Int {
	return int128.Int{Hi: int64(binary.BigEndian.Uint64(id[:])) ^ math.MinInt64, Lo: int64(binary.BigEndian.Uint64(id[8:]))}
}

// UUIDBytes is the inverse of UUIDValue.
func UUIDBytes(value int128.Int) (id [16]byte) {
	binary.BigEndian.PutUint64(id[:], uint64(value.Hi^math.MinInt64))
	binary.BigEndian.PutUint64(id[8:], uint64(value.Lo))
	return id
}

// appendUUID takes 32 hexadecimal digits, with hyphens anywhere and perhaps in braces.
func appendUUID(v *vector.Vector, text []byte, _ bool) error {
	inner := text
	if n := len(text); n >= 2 && text[0] == '{' && text[n-1] == '}' {
		inner = text[1 : n-1]
	}
	var id [16]byte
	digits := make([]byte, 0, 2*len(id))
	for _, c := range inner {
		if c == '-' {
			continue
		}
		if len(digits) == cap(digits) {
			return mismatch(text, v.Type, "")
		}
		digits = append(digits, c)
	}
	if n, err := hex.Decode(id[:], digits); err != nil || n != len(id) {
		return mismatch(text, v.Type, "")
	}
	v.AppendInt128(UUIDValue(id))
	return nil
}

func formatUUID(dst []byte, v *vector.Vector, row int) []byte {
	id := UUIDBytes(v.Int128(row))
	dst = hex.AppendEncode(dst, id[:4])
	for _, group := range [...][]byte{id[4:6], id[6:8], id[8:10], id[10:]} {
		dst = hex.AppendEncode(append(dst, '-'), group)
	}
	return dst
}
