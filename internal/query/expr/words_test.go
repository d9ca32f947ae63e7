package expr

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"unicode/utf8"
)

func TestCaseIsFlippedInEachByteOfAWord(t *testing.T) {
	for c := range byte(utf8.RuneSelf) {
		for at := range 8 {
			text := []byte("\x7fZ@a{z`A")
			text[at] = c
			for a, want := range map[uint64][]byte{'A': bytes.ToLower(text), 'a': bytes.ToUpper(text)} {
				if got := binary.LittleEndian.AppendUint64(nil, flipCase(binary.LittleEndian.Uint64(text), a)); !bytes.Equal(got, want) {
					t.Fatalf("%q becomes %q, not %q", text, got, want)
				}
			}
		}
	}
}

func TestCodePointsAreCountedAcrossWords(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		runes := make([]rune, r.IntN(40))
		for i := range runes {
			runes[i] = []rune("é€😀aaaaaaaaaaaaaaaaaaaaaaaa")[r.IntN(27)]
		}
		text, skipped := []byte(string(runes)), r.IntN(45)
		want := len(string(runes[:min(skipped, len(runes))]))
		if count, at := countRunes(text), skipRunes(text, 0, int64(skipped)); count != int64(len(runes)) || at != want {
			t.Fatalf("%q has %d code points, and %d of them end at %d", text, count, skipped, at)
		}
	}
}
