package decompress

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// sameValue compares doubles by their bits, and ignores whether the rows are NULL.
func sameValue(a *vector.Vector, i int, b *vector.Vector, j int) bool {
	switch a.Type.Kind {
	case types.Text:
		return bytes.Equal(a.Text(i), b.Text(j))
	case types.Double:
		return math.Float64bits(a.Floats[i]) == math.Float64bits(b.Floats[j])
	}
	return a.Int128(i) == b.Int128(j)
}

func sameRow(a *vector.Vector, i int, b *vector.Vector, j int) bool {
	return a.IsNull(i) == b.IsNull(j) && (a.IsNull(i) || sameValue(a, i, b, j))
}

// checkSafe fails unless v keeps the promises that let it be read without checks.
func checkSafe(t *testing.T, v *vector.Vector, rows int) {
	t.Helper()
	if v.Len() != rows || v.HasNulls() && len(v.Nulls) != rows || v.IsWide() && len(v.High) != rows {
		t.Fatalf("%d rows, %d flags and %d upper halves, want %d", v.Len(), len(v.Nulls), len(v.High), rows)
	}
	lo, hi := v.Bounds()
	for _, n := range v.Ints {
		if n < lo || n > hi || v.Dict != nil && (n < 0 || n >= int64(v.Dict.Values.Len())) {
			t.Fatalf("%d is outside the dictionary or the bounds %d and %d", n, lo, hi)
		}
	}
	for _, span := range v.Spans {
		if span.Offset()+span.Len() > len(v.Data) {
			t.Fatalf("a span ends at %d of %d bytes", span.Offset()+span.Len(), len(v.Data))
		}
	}
}

func checkSpansTouch(t *testing.T, v *vector.Vector) {
	t.Helper()
	end := 0
	for _, span := range v.Spans {
		if span.Offset() != end {
			t.Fatalf("a span starts at %d, and the one before ends at %d", span.Offset(), end)
		}
		end += span.Len()
	}
	if end != len(v.Data) {
		t.Fatalf("spans end at %d of %d bytes", end, len(v.Data))
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// checker holds an open block against the vector that it was made from.
type checker struct {
	*testing.T
	r     *rand.Rand
	block *Block
	want  *vector.Vector
	got   *vector.Vector
}

func (c checker) all() {
	rows := c.want.Len()
	if sel := randomMask(c.r, rows).Next(0, rows, 64); sel.Count > 0 {
		c.selection(sel, nil) // before the entries are decoded
	}
	entries, err := c.block.Entries()
	must(c, err)
	c.selection(vector.All(rows), entries)
	for range 3 {
		mask, limit := randomMask(c.r, rows), 64+c.r.IntN(vector.Size-63)
		for sel := mask.Next(0, rows, limit); sel.Count > 0; sel = mask.Next(sel.To, rows, limit) {
			c.selection(sel, entries)
		}
		c.keepNulls(c.r.IntN(2) == 0)
		if c.want.Type.IsIntegral() {
			c.keepRange()
		} else if isText(c.want.Type) {
			c.keepCandidates()
		}
		if entries != nil {
			c.keepEntries(entries)
		}
	}
	c.runs()
}

func (c checker) selection(sel vector.Selection, entries *vector.Vector) {
	must(c, c.block.Decode(c.got, sel))
	checkSafe(c.T, c.got, sel.Count)
	if c.block.EntryCount() == 0 {
		checkSpansTouch(c.T, c.got)
	}
	codes := make([]int64, sel.Count)
	if err := c.block.Codes(codes, sel); (err == nil) != (c.block.EntryCount() > 0) {
		c.Fatalf("Codes gives %v with entries %v", err, entries)
	}
	out := 0
	for row := sel.From; row < sel.To; row++ {
		if sel.Mask != nil && !sel.Mask.Has(row-sel.From) {
			continue
		}
		if !sameRow(c.got, out, c.want, row) {
			c.Fatalf("row %d is %v, want %v", row, c.got.Value(out), c.want.Value(row))
		}
		if entries != nil && !sameValue(entries, int(codes[out]), c.got, out) {
			c.Fatalf("row %d has the code of %v", row, entries.Value(int(codes[out])))
		}
		out++
	}
}

func (c checker) keeps(what string, keep func(vector.Bitmap) error, passes func(row int) bool) {
	before := randomMask(c.r, c.want.Len())
	got, want := slices.Clone(before), slices.Clone(before)
	must(c, keep(got))
	for row := range c.want.Len() {
		if !passes(row) {
			want.Clear(row)
		}
	}
	if !slices.Equal(got, want) {
		c.Fatalf("%s keeps %d rows, want %d", what, got.Count(), want.Count())
	}
}

func (c checker) keepCandidates() {
	sought, mask := c.want.Value(c.r.IntN(c.want.Len())), vector.Bitmap{}.Full(c.want.Len())
	must(c, c.block.KeepCandidates(mask, sought.Text))
	for row := range c.want.Len() {
		if !sought.Null && c.want.Value(row) == sought && !mask.Has(row) {
			c.Fatalf("row %d is no candidate for its own text", row)
		}
	}
}

func (c checker) keepNulls(null bool) {
	c.keeps("KeepNulls", func(m vector.Bitmap) error { return c.block.KeepNulls(m, null) },
		func(row int) bool { return c.want.IsNull(row) == null })
}

func (c checker) keepRange() {
	near := func() int64 { return c.want.Ints[c.r.IntN(c.want.Len())] + c.r.Int64N(3) - 1 }
	a := near()
	b := []int64{a, near(), near(), math.MinInt64, math.MaxInt64}[c.r.IntN(5)]
	lo, hi := min(a, b), max(a, b)
	c.keeps(fmt.Sprint("KeepRange ", lo, hi), func(m vector.Bitmap) error { return c.block.KeepRange(m, lo, hi) },
		func(row int) bool {
			n := c.want.Int128(row)
			return !c.want.IsNull(row) && n.Cmp(int128.From(lo)) >= 0 && n.Cmp(int128.From(hi)) <= 0
		})
}

func (c checker) keepEntries(entries *vector.Vector) {
	if entries.HasNulls() || entries.Dict != nil {
		c.Fatal("the entries are coded or have NULLs")
	}
	set, codes := randomMask(c.r, entries.Len()), make([]int64, c.want.Len())
	must(c, c.block.Codes(codes, vector.All(len(codes))))
	c.keeps("KeepEntries", func(m vector.Bitmap) error { return c.block.KeepEntries(m, set) },
		func(row int) bool { return !c.want.IsNull(row) && set.Has(int(codes[row])) })
}

func (c checker) runs() {
	ends, err := c.block.Runs([]int32{0})
	must(c, err)
	if len(ends) == 1 {
		return
	}
	want := []int32{0}
	for row := 1; row <= c.want.Len(); row++ {
		if row == c.want.Len() || !sameRow(c.want, row-1, c.want, row) {
			want = append(want, int32(row))
		}
	}
	if !slices.Equal(ends, want) {
		c.Fatalf("runs end at %v, want %v", ends, want)
	}
}

// One Encoder, Block and vector serve every case, so that anything stale shows.
func TestEveryCodecAgreesWithItsInput(t *testing.T) {
	var (
		e    = Encoder{Extended: true}
		b    Block
		got  vector.Vector
		seen = map[string]bool{}
	)
	for seed := range 270 {
		r, typ := seeded(seed), allTypes[seed%len(allTypes)]
		v := randomVector(r, typ, randomRows(r))
		plain := len(e.Append(nil, v, "plain"))
		for _, codec := range append(namesFor(typ), "", quick) {
			t.Run(fmt.Sprint(seed, "-", typ.Kind, "-", codec), func(t *testing.T) {
				data := e.Append([]byte{0xFF}, v, codec)[1:]
				if limit := plain + maxOverhead; len(data) > limit && (codec != quick || !v.HasNulls()) {
					t.Errorf("%s takes %d bytes, and plain %d", CodecOf(data), len(data), plain)
				}
				seen[CodecOf(data)] = true
				must(t, b.Open(data, typ, v.Len()))
				checker{t, r, &b, v, &got}.all()
			})
		}
	}
	for _, c := range codecs {
		if !seen[c.name] {
			t.Errorf("no block was in %s", c.name)
		}
	}
}

func TestFullBlocksAgreeWithTheirInput(t *testing.T) {
	e := Encoder{Extended: true}
	var b Block
	r := seeded(1)
	v := ints(maxRows, func(i int) int64 { return int64(i*40503%maxRows) << 40 })
	for _, codec := range namesFor(bigint) {
		t.Run(codec, func(t *testing.T) {
			must(t, b.Open(e.Append(nil, v, codec), bigint, maxRows))
			checker{t, r, &b, v, new(vector.Vector)}.all()
		})
	}
}

func TestLongText(t *testing.T) {
	r := seeded(1)
	var paragraph []byte
	for len(paragraph) < 1<<16 {
		paragraph = append(paragraph, sentence(r)...)
	}
	long := bytes.Repeat(paragraph, 1<<8)[:types.MaxText]
	v := texts(3, func(i int) string { return []string{"", string(long), "short"}[i] })
	for _, codec := range []string{"plain", "fsst", "zstd", "rid"} {
		var b Block
		data := new(Encoder).Append(nil, v, codec)
		if got := CodecOf(data); (got == codec) != (codec != "rid") {
			t.Errorf("%s gives %s, but only RID should find the text too long", codec, got)
		}
		must(t, b.Open(data, text, 3))
		checker{t, r, &b, v, new(vector.Vector)}.selection(vector.All(3), nil)
	}
}

func entriesOf(t testing.TB, b *Block) *vector.Vector {
	entries, err := b.Entries()
	must(t, err)
	return entries
}

func TestDictionaryIsRenewedOnceForEachOpen(t *testing.T) {
	var b Block
	var got vector.Vector
	data := new(Encoder).Append(nil, labels(256, func(i int) int64 { return int64(i % 3) }), "")
	var ids []uint64
	for range 2 {
		must(t, b.Open(data, text, 256))
		for range 2 {
			must(t, b.Decode(&got, vector.All(256)))
			ids = append(ids, got.Dict.ID)
		}
	}
	if ids[0] != ids[1] || ids[1] == ids[2] || ids[2] != ids[3] {
		t.Errorf("the IDs are %v", ids)
	}
}

func TestFewRowsDecodeLittleText(t *testing.T) {
	const rows = 4096
	var b Block
	var got vector.Vector
	v := texts(rows, func(i int) string { return fmt.Sprintf("%016x", uint64(i/2)*0x9e3779b97f4a7c15) })
	must(t, b.Open(new(Encoder).Append(nil, v, "dictionary"), text, rows))
	mask := vector.Bitmap{}.Empty(rows)
	for _, row := range []int{10, 11, 4000} {
		mask.Set(row)
	}
	must(t, b.Decode(&got, mask.Next(0, rows, vector.Size)))
	if got.Dict != nil || len(got.Data) != 2*16 || got.Size() != 3*(16+8) {
		t.Errorf("three rows of two entries have %d bytes of text, and a size of %d", len(got.Data), got.Size())
	}
	must(t, b.Open(new(Encoder).Append(nil, v, "fsst"), text, rows))
	mask = mask.Full(rows)
	if must(t, b.KeepCandidates(mask, v.Value(10).Text)); mask.Count() > rows/8 {
		t.Errorf("%d rows are candidates", mask.Count())
	}
}

func TestMisuseIsAnError(t *testing.T) {
	var b Block
	var got vector.Vector
	data := new(Encoder).Append(nil, floats(100, func(i int) float64 { return float64(i) }), "plain")
	mask := vector.Bitmap{}.Full(100)
	failures := map[string]error{"before Open": b.Decode(&got, vector.All(1)), "no rows": b.Open(data, double, 0)}
	must(t, b.Open(data, double, 100))
	failures["past the end"] = b.Decode(&got, vector.All(101))
	failures["short mask"] = b.KeepNulls(mask[:1], true)
	failures["range of doubles"] = b.KeepRange(mask, 0, 1)
	failures["no entries"] = b.KeepEntries(mask, mask)
	failures["no codes"] = b.Codes(make([]int64, 100), vector.All(100))
	failures["wrong rows"] = b.Open(data, double, 99)
	failures["after a failed Open"] = b.KeepNulls(mask, true)
	for name, err := range failures {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

// scan filters and decodes a block as a query would.
type scan struct {
	block         Block
	out           vector.Vector
	mask, entries vector.Bitmap
}

func (s *scan) decode(t testing.TB, data []byte, typ types.Type, rows int) {
	must(t, s.block.Open(data, typ, rows))
	for from := 0; from < rows; from += vector.Size {
		to := min(from+vector.Size, rows)
		if err := s.block.Decode(&s.out, vector.Selection{From: from, To: to, Count: to - from}); err != nil {
			t.Fatal(err)
		}
	}
}

// filter decodes where a block offers nothing better.
func (s *scan) filter(t testing.TB, data []byte, v *vector.Vector) {
	must(t, s.block.Open(data, v.Type, v.Len()))
	s.mask = s.mask.Full(v.Len())
	if v.Type.IsIntegral() {
		a, b := v.Ints[v.Len()/3], v.Ints[v.Len()/2]
		must(t, s.block.KeepRange(s.mask, min(a, b), max(a, b)))
	} else if entries := entriesOf(t, &s.block); entries != nil {
		s.entries = s.entries.Empty(entries.Len())
		s.entries.Set(entries.Len() / 2)
		must(t, s.block.KeepEntries(s.mask, s.entries))
	} else {
		s.decode(t, data, v.Type, v.Len())
	}
}

func TestSteadyScanDoesNotAllocate(t *testing.T) {
	const rows = 8192
	e := Encoder{Extended: true}
	var s scan
	for _, c := range characteristics {
		if c.codec == "zstd" {
			continue // the library's pools allocate at will under the race detector
		}
		v := c.make(seeded(1), rows)
		v.SetNull(7)
		data := e.Append(nil, v, c.codec)
		allocations := testing.AllocsPerRun(20, func() {
			s.decode(t, data, v.Type, rows)
			s.filter(t, data, v)
			must(t, s.block.Decode(&s.out, s.mask.Next(0, rows, vector.Size)))
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", c.codec, allocations)
		}
	}
}
