package expr

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"unicode/utf8"
)

// This file has the functions of the code points and the bytes of text.

func encodingFunctions() map[Op]*operator {
	digests := takes(varchar, varchar)
	return map[Op]*operator{
		"ascii":   {typing: takes(integer, varchar), prepare: prepareCodePoint(0)},
		"unicode": {typing: takes(integer, varchar), prepare: prepareCodePoint(-1)},
		"chr":     {typing: takes(varchar, bigint), prepare: prepareChr},
		"strlen":  {typing: takes(bigint, varchar), prepare: prepareStrlen},
		"md5":     {typing: digests, prepare: prepareDigest(md5.New)},
		"sha1":    {typing: digests, prepare: prepareDigest(sha1.New)},
		"sha256":  {typing: digests, prepare: prepareDigest(sha256.New)},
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

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isSpace(r rune) bool { return r == ' ' || r >= '\t' && r <= '\r' }
