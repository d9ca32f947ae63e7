package casefold

import (
	"hash/crc32"
	"strings"
	"testing"
	"unicode"
)

func TestAllCasesOfACharacterFoldAlike(t *testing.T) {
	var changed []rune
	for r := range rune(unicode.MaxRune + 1) {
		folded := Rune(r)
		for _, other := range []rune{unicode.ToLower(r), unicode.ToUpper(r), unicode.SimpleFold(r), folded} {
			if other != r && Rune(other) != folded {
				t.Errorf("%U folds to %U, but %U to %U", r, folded, other, Rune(other))
			}
		}
		if folded != r {
			changed = append(changed, r, folded)
		}
	}
	if got := crc32.ChecksumIEEE([]byte(string(changed))); got != 0x413dbb0a {
		t.Errorf("Unicode %s folds otherwise (%#x) than the text in stored n-gram filters", unicode.Version, got)
	}
}

func TestAppendFoldsEachCharacter(t *testing.T) {
	var all strings.Builder
	for r := range rune(0x250) {
		all.WriteRune(r)
	}
	for skipped := range 8 {
		text := all.String()[skipped:] + "\u212aELVIN AND ẞ, @[`{ Z"
		if got, want := string(Append(nil, []byte(text))), strings.Map(Rune, text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
