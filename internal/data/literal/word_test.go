package literal

import (
	"math/rand/v2"
	"testing"
)

func TestParseWordAgreesWithParseShort(t *testing.T) {
	const letters = "01234567890123456789012345678901234567890123456789.....-/: \x00\xb0\xff"
	r, text := rand.New(rand.NewPCG(1, 1)), make([]byte, 10)
	for range 300_000 {
		for i := range text {
			text[i] = letters[r.IntN(len(letters))]
		}
		n, scale := r.IntN(10), r.IntN(9)>>r.IntN(3)
		want, decimals, valid := ParseShort(text[:n])
		valid = valid && decimals == scale && n <= 8 && text[0] != '-'
		if got, ok := ParseWord(text, n, scale); ok != valid || ok && got != want {
			t.Fatalf("%q with %d decimals gives %d and %t", text[:n], scale, got, ok)
		}
	}
}
