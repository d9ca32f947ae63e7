package expr

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash"
	"slices"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions of the code points and the bytes of text.

func encodingFunctions() map[Op]*operator {
	digests, halves := takesTextOrBlob(varchar), takesTextOrBlob(types.Of(types.UBigInt))
	return map[Op]*operator{
		"ascii":   {typing: takes(integer, varchar), prepare: prepareCodePoint(0), usage: "ascii(s)", doc: "The first code point, or 0 for `''`"},
		"unicode": {typing: takes(integer, varchar), prepare: prepareCodePoint(-1), usage: "unicode(s)", doc: "The first code point, or -1 for `''`"},
		"chr":     {typing: takes(varchar, bigint), prepare: prepareChr, usage: "chr(n)", doc: "The character with that code point"},
		"md5":     {typing: digests, prepare: prepareDigest(md5.New), usage: "md5(s)", doc: "The digest of text or a BLOB, in hexadecimal"},
		"sha1":    {typing: digests, prepare: prepareDigest(sha1.New), usage: "sha1(s)", doc: "The digest of text or a BLOB, in hexadecimal"},
		"sha256":  {typing: digests, prepare: prepareDigest(sha256.New), usage: "sha256(s)", doc: "The digest of text or a BLOB, in hexadecimal"},
		"md5_number_upper": {typing: halves, prepare: prepareHalfDigest(0),
			usage: "md5_number_upper(s)", doc: "The first 8 bytes of the MD5 digest as a UBIGINT, lowest first"},
		"md5_number_lower": {typing: halves, prepare: prepareHalfDigest(8),
			usage: "md5_number_lower(s)", doc: "The last 8 bytes of the MD5 digest as a UBIGINT, lowest first"},
	}
}

func takesTextOrBlob(result types.Type) typing {
	return eitherOf(takes(result, varchar), takes(result, blob))
}

// eitherOf is the typing of a function with two signatures of the same length. It prefers the first.
func eitherOf(first, second typing) typing {
	return typing{
		least: first.least, most: first.most,
		convert: func(args []*Expr) error {
			if err := first.convert(slices.Clone(args)); errors.Is(err, errMismatch) {
				return second.convert(args)
			}
			return first.convert(args)
		},
		result: func(args []*Expr) (types.Type, bool) {
			if t, ok := first.result(args); ok {
				return t, true
			}
			return second.result(args)
		},
	}
}

func prepareCodePoint(ofEmpty rune) func(*node) {
	return func(n *node) {
		n.run = func() {
			for row := range n.out.Ints {
				r, size := utf8.DecodeRune(n.arg(0).Text(row))
				if size == 0 {
					r = ofEmpty
				}
				n.out.Ints[row] = int64(r)
			}
		}
	}
}

var errCodePoint = errors.New("no character has that code point")

func prepareChr(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			code := n.arg(0).Ints[row]
			if code != int64(rune(code)) || !utf8.ValidRune(rune(code)) {
				n.fail(row, errCodePoint)
				return dst
			}
			return utf8.AppendRune(dst, rune(code))
		})
	}
}

func prepareStrlen(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = int64(len(n.arg(0).Text(row)))
		}
	}
}

func prepareDigest(start func() hash.Hash) func(*node) {
	return func(n *node) {
		var digest []byte
		h := start()
		n.run = func() {
			n.fillText(func(dst []byte, row int) []byte {
				h.Reset()
				h.Write(n.arg(0).Text(row))
				digest = h.Sum(digest[:0])
				return hex.AppendEncode(dst, digest)
			})
		}
	}
}

func prepareHalfDigest(from int) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.fillChecked(func(row int) (int128.Int, error) {
				digest := md5.Sum(n.arg(0).Text(row))
				return int128.Int{Lo: int64(binary.LittleEndian.Uint64(digest[from:]))}, nil
			})
		}
	}
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isSpace(r rune) bool { return r == ' ' || r >= '\t' && r <= '\r' }
