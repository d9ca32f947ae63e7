package expr

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strconv"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that write numbers and bytes as digits, and read them back.

func init() {
	addFunctions("Encodings and digests", map[Op]*operator{
		"hex": {typing: takesBits, prepare: prepareDigits(4),
			usage: "hex(x)", doc: "The bytes of text or a BLOB, or an integer, in hexadecimal. A negative integer has 64 bits, or 128 if it is a HUGEINT"},
		"bin": {typing: takesBits, prepare: prepareDigits(1), usage: "bin(x)", doc: "As `hex`, in binary"},
		"unhex": {typing: takes(blob, varchar), prepare: mapsText(parsesDigits(4)),
			usage: "unhex(s)", doc: "The BLOB that hexadecimal digits spell"},
		"unbin": {typing: takes(blob, varchar), prepare: mapsText(parsesDigits(1)),
			usage: "unbin(s)", doc: "The BLOB that binary digits spell"},
		"to_base": {typing: takes(varchar, bigint, bigint, bigint).lastOptional(), prepare: prepareToBase,
			usage: "to_base(n, radix [, width])", doc: "A number that is not negative in a radix from 2 to 36, with zeros in front up to a width of at most 64"},
		"to_base64":   {typing: takes(varchar, blob), prepare: mapsText(appendBase64), usage: "to_base64(blob)", doc: "In Base64, with padding"},
		"from_base64": {typing: takes(blob, varchar), prepare: mapsText(parseBase64), usage: "from_base64(s)", doc: "The BLOB that padded Base64 spells"},
		"url_encode": {typing: takes(varchar, varchar), prepare: mapsText(appendURLEncoded),
			usage: "url_encode(s)", doc: "With `%XX` for each byte but letters, digits and `-._~`"},
		"url_decode": {typing: takes(varchar, varchar), prepare: mapsText(appendURLDecoded),
			usage: "url_decode(s)", doc: "With a byte for each `%XX`. A `+` stays, and a result that is not UTF-8 is an error"},
	})
	addSynonyms(map[string]Op{"to_hex": "hex", "to_binary": "bin", "from_hex": "unhex", "from_binary": "unbin", "base64": "to_base64"})
}

// takesBits is the typing of hex and bin.
var takesBits = typing{
	least: 1, most: 1,
	convert: func(args []*Expr) error {
		if args[0].origin == whole {
			return convertAll(args, huge)
		}
		return nil
	},
	result: func(args []*Expr) (types.Type, bool) {
		t := args[0].Type
		return varchar, t == varchar || t == blob || t.IsInteger()
	},
}

const upperDigits = "0123456789ABCDEF"

// prepareDigits writes digits of so many bits.
func prepareDigits(bits int) func(*node) {
	return func(n *node) {
		if n.args[0].Type.IsBytes() {
			mapsText(func(dst, text []byte) ([]byte, error) {
				if len(text)*(8/bits) > types.MaxText {
					return dst, errLongText
				}
				return appendDigits(dst, text, bits), nil
			})(n)
			return
		}
		n.run = func() {
			n.fillText(func(dst []byte, row int) []byte {
				var number [16]byte
				x := n.arg(0).Int128(row)
				if n.args[0].Type == huge {
					binary.BigEndian.PutUint64(number[:], uint64(x.Hi))
				}
				binary.BigEndian.PutUint64(number[8:], uint64(x.Lo))
				digits := appendDigits(make([]byte, 0, 128), number[:], bits)
				last := len(digits) - 1
				return append(append(dst, bytes.TrimLeft(digits[:last], "0")...), digits[last])
			})
		}
	}
}

func appendDigits(dst, value []byte, bits int) []byte {
	for _, c := range value {
		for shift := 8 - bits; shift >= 0; shift -= bits {
			dst = append(dst, upperDigits[c>>shift&(1<<bits-1)])
		}
	}
	return dst
}

var (
	errDigit  = errors.New("a character is no digit of that radix")
	errBase   = errors.New("the number must not be negative, the radix must be from 2 to 36, and the width from 0 to 64")
	errBase64 = errors.New("the text is not Base64 in groups of four characters")
)

// parsesDigits reads digits of so many bits. It is the first byte that may have too few.
func parsesDigits(bits int) func(dst, text []byte) ([]byte, error) {
	return func(dst, text []byte) ([]byte, error) {
		var value byte
		for i, c := range text {
			if c >= 'a' {
				c -= 'a' - 'A'
			}
			digit := bytes.IndexByte([]byte(upperDigits[:1<<bits]), c)
			if digit < 0 {
				return dst, errDigit
			}
			value = value<<bits | byte(digit)
			if left := len(text) - 1 - i; left*bits%8 == 0 {
				dst, value = append(dst, value), 0
			}
		}
		return dst, nil
	}
}

func prepareToBase(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			x, radix, width := n.arg(0).Ints[row], n.arg(1).Ints[row], int64(0)
			if len(n.args) > 2 {
				width = n.arg(2).Ints[row]
			}
			if x < 0 || radix < 2 || radix > 36 || width < 0 || width > 64 {
				n.fail(row, errBase)
				return dst
			}
			digits := strconv.AppendInt(make([]byte, 0, 64), x, int(radix))
			dst = appendCopies(dst, []byte("0"), width-int64(len(digits)))
			return append(dst, bytes.ToUpper(digits)...)
		})
	}
}

func appendBase64(dst, value []byte) ([]byte, error) {
	return base64.StdEncoding.AppendEncode(dst, value), nil
}

func parseBase64(dst, text []byte) ([]byte, error) {
	decoded, err := base64.StdEncoding.AppendDecode(dst, text)
	if err != nil || bytes.ContainsAny(text, "\r\n") {
		return dst, errBase64
	}
	return decoded, nil
}

func isAlphanumeric(c byte) bool { return isDigit(c) || c|0x20 >= 'a' && c|0x20 <= 'z' }

func appendURLEncoded(dst, text []byte) ([]byte, error) {
	for _, c := range text {
		if isAlphanumeric(c) || c == '-' || c == '.' || c == '_' || c == '~' {
			dst = append(dst, c)
		} else {
			dst = append(dst, '%', upperDigits[c>>4], upperDigits[c&15])
		}
	}
	return dst, nil
}

// appendURLDecoded keeps a percent sign that starts no escape.
func appendURLDecoded(dst, text []byte) ([]byte, error) {
	start := len(dst)
	for len(text) > 0 {
		if text[0] == '%' && len(text) >= 3 {
			if decoded, err := hex.AppendDecode(dst, text[1:3]); err == nil {
				dst, text = decoded, text[3:]
				continue
			}
		}
		dst, text = append(dst, text[0]), text[1:]
	}
	if !utf8.Valid(dst[start:]) {
		return dst, errNotUTF8
	}
	return dst, nil
}
