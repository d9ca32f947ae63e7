package expr

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
)

const blobConcat Op = "blob_concat"

var blob = types.Of(types.Blob)

func init() {
	addOperators(map[Op]*operator{blobConcat: {typing: takes(blob, blob, blob), prepare: prepareConcat}})
	infixes[blobConcat] = "||"
	overloads = append(overloads, joinsBlobs)
	addFunctions("Encodings and digests", map[Op]*operator{
		"octet_length": {typing: takes(bigint, blob), prepare: prepareStrlen,
			usage: "octet_length(blob)", doc: "The number of bytes"},
		"encode": {typing: takes(blob, varchar), prepare: prepareEncode,
			usage: "encode(s)", doc: "The UTF-8 of s, as a BLOB"},
		"decode": {typing: takes(varchar, blob, varchar).lastOptional(), prepare: prepareDecode,
			usage: "decode(blob [, mode])", doc: "The text whose UTF-8 is blob. A byte that is not UTF-8 is an error for `'strict'`, the default, a `?` for `'replace'`, and dropped for `'ignore'`"},
	})
}

// joinsBlobs claims || unless one side is of another type, which makes text of both.
func joinsBlobs(op Op, args []*Expr) rewriter {
	isBlob := func(e *Expr) bool { return e.Type == blob }
	isOther := func(e *Expr) bool { return !isBlob(e) && !e.IsNull() }
	if op != Join || !slices.ContainsFunc(args, isBlob) || slices.ContainsFunc(args, isOther) {
		return nil
	}
	return callsInstead(blobConcat)
}

func prepareEncode(n *node) {
	n.run = func() { n.cutText(func(text []byte, _ int) (int, int) { return 0, len(text) }) }
}

var (
	errNotUTF8    = errors.New("the result is not UTF-8")
	errDecodeMode = errors.New("the mode must be 'strict', 'replace' or 'ignore'")
)

func prepareDecode(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			value := n.arg(0).Text(row)
			if utf8.Valid(value) {
				return append(dst, value...)
			}
			mode := "strict"
			if len(n.args) > 1 {
				mode = strings.ToLower(string(n.arg(1).Text(row)))
			}
			switch mode {
			case "replace":
				return appendValidUTF8(dst, value, "?")
			case "ignore":
				return appendValidUTF8(dst, value, "")
			case "strict":
				n.fail(row, errNotUTF8)
			default:
				n.fail(row, errDecodeMode)
			}
			return dst
		})
	}
}

// appendValidUTF8 replaces each byte that is no part of a character.
func appendValidUTF8(dst, value []byte, replacement string) []byte {
	for len(value) > 0 {
		r, size := utf8.DecodeRune(value)
		if r == utf8.RuneError && size == 1 {
			dst = append(dst, replacement...)
		} else {
			dst = append(dst, value[:size]...)
		}
		value = value[size:]
	}
	return dst
}
