package layout

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func TestTextExtremes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		v, shared := vector.New(types.Of(types.Text)), strings.Repeat("m", r.IntN(10))
		var texts []string
		for rows := 1 + r.IntN(700); v.Len() < rows || len(texts) == 0; {
			text := shared
			for range r.IntN(10) {
				text += []string{"\x00", "a", "z", "é"}[r.IntN(4)]
			}
			if v.AppendText([]byte(text)); rows%2 == 0 && r.IntN(3) == 0 {
				v.SetNull(v.Len() - 1)
			} else {
				texts = append(texts, text)
			}
		}
		if least, greatest := textExtremes(v); string(least) != slices.Min(texts) || string(greatest) != slices.Max(texts) {
			t.Fatalf("got %q and %q, want %q and %q", least, greatest, slices.Min(texts), slices.Max(texts))
		}
	}
}
