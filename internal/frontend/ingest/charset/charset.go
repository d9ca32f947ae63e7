// Package charset reads text in any usual encoding as UTF-8, and can tell which it
// is. What is not valid in its encoding is never replaced by something that is. It
// knows nothing of what the text holds.
package charset

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/transform"
)

// The encodings that are recognised, by their names in the WHATWG standard.
const (
	UTF8        = "utf-8"
	utf16LE     = "utf-16le"
	utf16BE     = "utf-16be"
	windows1252 = "windows-1252"
	shiftJIS    = "shift_jis"
)

// sampleBytes is how much text, from the first byte that is not ASCII, a guess rests on.
const sampleBytes = 1 << 20

// Lookup returns the standard name of an encoding.
func Lookup(label string) (string, error) {
	if strings.EqualFold(label, "cp932") {
		label = shiftJIS
	}
	if e, err := htmlindex.Get(label); err == nil {
		if name, _ := htmlindex.Name(e); name != "replacement" {
			return name, nil
		}
	}
	return "", fmt.Errorf("there is no encoding named %q (try utf-8, utf-16, windows-1252, shift_jis, windows-1251 or gbk)", label)
}

// Reader gives text as UTF-8, without a byte-order mark. Bytes that mean nothing in
// their encoding come out as invalid UTF-8, so that the caller can say where they are.
type Reader struct {
	// Name is the encoding. It is empty while all that was read is ASCII.
	Name string
	// Marked is set if the text began with a byte-order mark.
	Marked bool

	source io.Reader
}

// NewReader reads source in the encoding that its byte-order mark gives, or else
// in the one named by Lookup, or else, if name is empty, in the likeliest.
func NewReader(source *bufio.Reader, name string) *Reader {
	r := &Reader{Name: name, source: source}
	head, _ := source.Peek(256)
	for mark, marked := range map[string]string{"\ufeff": UTF8, "\xff\xfe": utf16LE, "\xfe\xff": utf16BE} {
		if bytes.HasPrefix(head, []byte(mark)) {
			_, _ = source.Discard(len(mark))
			r.Name, r.Marked = marked, true
		}
	}
	if r.Name == "" {
		r.Name = guessUTF16(head)
	}
	r.decode()
	return r
}

func (r *Reader) decode() {
	switch r.Name {
	case "", UTF8:
	case utf16LE:
		r.source = transform.NewReader(r.source, utf16Decoder{order: binary.LittleEndian})
	case utf16BE:
		r.source = transform.NewReader(r.source, utf16Decoder{order: binary.BigEndian})
	default:
		e, _ := htmlindex.Get(r.Name)
		r.source = transform.NewReader(r.source, unreplacing{e.NewDecoder()})
	}
}

// Read puts off the guess for as long as the text is ASCII, which may be for gigabytes.
func (r *Reader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	if r.Name != "" {
		return n, err
	}
	plain := countASCII(p[:n])
	if plain == n {
		return n, err
	}
	sample := bytes.NewBuffer(slices.Clone(p[plain:n]))
	if _, err := io.CopyN(sample, r.source, sampleBytes); err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	r.Name = guess(slices.Concat(p[max(plain-1, 0):plain], sample.Bytes()))
	r.source = io.MultiReader(sample, r.source)
	r.decode()
	if plain == 0 {
		return r.source.Read(p)
	}
	return plain, nil
}

// countASCII returns the offset of the first byte that is not ASCII, or len(p).
func countASCII(p []byte) int {
	rest, order := p, binary.LittleEndian
	for ; len(rest) >= 64; rest = rest[64:] {
		b := (*[64]byte)(rest)
		if (order.Uint64(b[:])|order.Uint64(b[8:])|order.Uint64(b[16:])|order.Uint64(b[24:])|
			order.Uint64(b[32:])|order.Uint64(b[40:])|order.Uint64(b[48:])|order.Uint64(b[56:]))&0x8080808080808080 != 0 {
			break
		}
	}
	for len(rest) > 0 && rest[0] < utf8.RuneSelf {
		rest = rest[1:]
	}
	return len(p) - len(rest)
}

// unreplacing spoils each U+FFFD, which the decoders of x/text put for what they cannot read.
type unreplacing struct{ transform.Transformer }

func (u unreplacing) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	written, read, err = u.Transformer.Transform(dst, src, atEOF)
	for rest := dst[:written]; ; {
		i := bytes.Index(rest, []byte("\ufffd"))
		if i < 0 {
			return written, read, err
		}
		rest = rest[i+copy(rest[i:], "\xff??"):]
	}
}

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
