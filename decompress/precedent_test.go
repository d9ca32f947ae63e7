package decompress

import (
	"bytes"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
)

func TestABlockUsesItsLeadersTableOnlyIfThatFits(t *testing.T) {
	const rows = 1 << 16
	r, p := seeded(1), NewPrecedent()
	prose := func(int) string { return sentence(r) }
	(&Encoder{Role: Role{Precedent: p, Leads: true}}).Append(nil, texts(rows, prose), "fsst")
	p.Close()
	oneNewByte := texts(rows-1, prose)
	oneNewByte.AppendText([]byte("\x01"))
	for name, c := range map[string]struct {
		v    *vector.Vector
		fits bool
	}{
		"alike":        {texts(rows, prose), true},
		"one new byte": {oneNewByte, false},
		"far fewer":    {texts(rows/3, prose), false},
		"other words":  {texts(rows, func(int) string { return strings.ReplaceAll(sentence(r), "e", "a") }), false},
	} {
		alone := new(Encoder).Append(nil, c.v, "fsst")
		following := (&Encoder{Role: Role{Precedent: p}}).Append(nil, c.v, "fsst")
		if bytes.Equal(alone, following) == c.fits || len(following) > len(alone)*101/100 {
			t.Errorf("%s: %d bytes alone, and %d after the leader", name, len(alone), len(following))
		}
		var b Block
		var got vector.Vector
		must(t, b.Open(following, c.v.Type, c.v.Len()))
		must(t, b.Decode(&got, vector.All(c.v.Len())))
		for row := range c.v.Len() {
			if !sameRow(&got, row, c.v, row) {
				t.Fatalf("%s: row %d is %q", name, row, got.Text(row))
			}
		}
	}
}
