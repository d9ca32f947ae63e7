package layout

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func textVector(texts ...string) *vector.Vector {
	v := vector.New(types.Of(types.Text))
	for _, text := range texts {
		v.AppendText([]byte(text))
	}
	return v
}

// Stored filters depend on all of this.
func TestNgramsArePinned(t *testing.T) {
	v := textVector("Failed X509 at 10.0.0.17: 123456789 no_entry 9c41e07b ÉÉ")
	var found [ngramKinds][]string
	eachNgram(v, func(kind int, ngrams []int64) {
		for _, ngram := range ngrams {
			found[kind] = append(found[kind], strings.TrimLeft(string(binary.BigEndian.AppendUint64(nil, uint64(ngram))), "\x00"))
		}
	})
	const want = "[[fai ail fail ile aile faile led iled ailed failed x509 ent ntr entr try ntry entry é\xc3 \xa9é éé] " +
		"[12345678 23456789] [10.0.0.1 0.0.0.17 no_entry] [9c41e07b]]"
	if got := fmt.Sprint(found); got != want {
		t.Errorf("got %q", got)
	}
	if got := checksum(buildNgrams(v, 0)[:bloomPage-4]); got != 0x1973430a {
		t.Errorf("the filter's checksum is %#x", got)
	}
}

// passes reports whether a filter lets a substring through.
func passes(t *testing.T, filter []byte, substring string) bool {
	b := Block{ngramPages: len(filter) / bloomPage}
	b.bloom.Length = int64(len(filter))
	return !slices.ContainsFunc(NewNgramProbes([]byte(substring)), func(p Probe) bool {
		page, _ := p.Page(&b)
		found, err := p.MayOccur(filter[page.Offset:][:page.Length])
		if err != nil {
			t.Fatal(err)
		}
		return !found
	})
}

func TestNgramFiltersKeepEverySubstringAndFewOthers(t *testing.T) {
	const rows, bytesPerRow = 4000, 28
	r := rand.New(rand.NewPCG(1, 1))
	id := func() string { return fmt.Sprintf("%016x", r.Uint64()) }
	texts := make([]string, rows)
	for i := range texts {
		texts[i] = fmt.Sprintf("Größe of request %s was refused, code %d", id(), r.IntN(1e7))
	}
	filter := buildNgrams(textVector(texts...), rows*bytesPerRow)
	if len(filter) > rows*bytesPerRow*15/100 {
		t.Errorf("the filter takes %d bytes", len(filter))
	}
	passed := 0
	for _, text := range texts {
		runes := []rune(text)
		from := r.IntN(len(runes))
		if part := string(runes[from : from+r.IntN(len(runes)-from+1)]); !passes(t, filter, part) || !passes(t, filter, strings.ToUpper(part)) {
			t.Fatalf("%q was ruled out", part)
		}
		if passes(t, filter, id()) {
			passed++
		}
	}
	if passed > rows/100 || passes(t, filter, "requested") {
		t.Errorf("%d of %d other IDs passed, or a word that is absent did", passed, rows)
	}
	if full := buildNgrams(textVector(texts...), rows); full != nil {
		t.Errorf("a filter of %d bytes was kept, which could rule nothing out", len(full))
	}
}
