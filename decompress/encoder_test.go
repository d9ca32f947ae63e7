package decompress

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func TestChoice(t *testing.T) {
	e := Encoder{Extended: true}
	var b Block
	for _, c := range characteristics {
		t.Run(c.name, func(t *testing.T) {
			v := c.make(seeded(1), maxRows)
			data := e.Append(nil, v, "")
			if codec, bits := CodecOf(data), float64(len(data))*8/maxRows; codec != c.codec || bits > c.bits {
				t.Errorf("%s with %.2f bits a row, want %s with at most %v", codec, bits, c.codec, c.bits)
			}
			must(t, b.Open(data, v.Type, maxRows))
			checker{t, seeded(2), &b, v, new(vector.Vector)}.all()
			if codec := CodecOf(e.Append(nil, v, quick)); !slices.Contains([]string{"constant", "for", "plain"}, codec) {
				t.Errorf("quick uses %s", codec)
			}
		})
	}
}

// rebuilt returns v with the same rows, zeros in the slots of NULLs, and text coded.
func rebuilt(v *vector.Vector) *vector.Vector {
	flat := vector.New(v.Type)
	for i := range v.Len() {
		flat.AppendRow(v, i)
	}
	if v.Type != text {
		return flat
	}
	coded := new(vector.Vector)
	coded.ResizeCoded(&vector.Dictionary{Values: vector.Vector{Type: text, Spans: flat.Spans, Data: flat.Data}}, v.Len())
	for i := range coded.Ints {
		coded.Ints[i] = int64(i)
	}
	coded.Nulls = flat.Nulls
	return coded
}

func TestBytesDependOnlyOnTheRows(t *testing.T) {
	reused := Encoder{Extended: true}
	for seed := range 72 {
		r, typ := seeded(seed), allTypes[seed%len(allTypes)]
		v := randomVector(r, typ, randomRows(r))
		other := rebuilt(v)
		for _, codec := range append(namesFor(typ), "", quick) {
			if !bytes.Equal(reused.Append(nil, v, codec), extended().Append(nil, other, codec)) {
				t.Errorf("seed %d: %s in %q differs", seed, typ, codec)
			}
		}
	}
}

func TestNullsDoNotWidenAFrame(t *testing.T) {
	const rows = 4096
	v := ints(rows, func(i int) int64 { return 1e12 + int64(i*7%16) })
	for i := 0; i < rows; i += 5 {
		v.Ints[i] = math.MinInt64
		v.SetNull(i)
	}
	if size, want := len(new(Encoder).Append(nil, v, quick)), rows*(4+1)/8+maxOverhead; size > want {
		t.Errorf("%d bytes, want at most %d", size, want)
	}
}

func TestRIDLayout(t *testing.T) {
	v := ints(300, func(i int) int64 { return []int64{7, 9, 5}[i/100] })
	v.Type = types.Of(types.Integer)
	// Three tokens of 2 index bits and 7 run bits share one packet.
	want := []byte{byte(formRID), 1, 1, 1, 7, 3, 1, 7, 0, 0, 0, 9, 0, 0, 0, 5, 0, 0, 0}
	want = binary.LittleEndian.AppendUint32(want, 99<<2|(99<<2|1)<<9|(99<<2|2)<<18)
	if got := new(Encoder).Append(nil, v, "ri"); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestEachPartOfRIDHelps(t *testing.T) {
	var e Encoder
	v := ints(10000, func(i int) int64 { return int64(i / 8) })
	size := func(codec string) int { return len(e.Append(nil, v, codec)) }
	if rid, ri, id, i := size("rid"), size("ri"), size("id"), size("i"); rid > min(ri, id) || max(ri, id) >= i {
		t.Errorf("rid %d, ri %d, id %d, i %d", rid, ri, id, i)
	}
}

func TestCheckCodec(t *testing.T) {
	for _, name := range []string{"", quick, "RLE", "fsst", "alp"} {
		if CheckCodec(name, bigint) == nil {
			t.Errorf("%q is accepted for BIGINT", name)
		}
	}
	const want = `there is no codec "delta" for VARCHAR; choose from bitvector, cluster, constant, ` +
		`dictionary, front, fsst, hex, i, id, indirect, plain, prefix, ri, rid, rle, sparse, zstd`
	if err := CheckCodec("delta", text); err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}
