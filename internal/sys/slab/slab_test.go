package slab

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

func TestBuffersNeverOverlapAndEmptySlabsAreFreed(t *testing.T) {
	type loan struct {
		Buffer
		mark byte
	}
	a, random := &allocator{maxEmpty: 2 * slabSize}, rand.New(rand.NewPCG(1, 2))
	var loans []loan
	giveBack := func(i int) {
		l := loans[i]
		for at := 0; at < len(l.Bytes); at += unit {
			if l.Bytes[at] != l.mark {
				t.Fatalf("byte %d of a buffer of %d was overwritten", at, len(l.Bytes))
			}
		}
		a.give(l.Buffer)
		loans = slices.Delete(loans, i, i+1)
	}
	for step := range 1000 {
		n := 1 + random.IntN(1<<(12+random.IntN(11)))
		if step == 500 {
			n = regionSlabs*slabSize + 1
		}
		b, err := a.take(n)
		if err != nil || len(b.Bytes) < n || uintptr(unsafe.Pointer(&b.Bytes[0]))%unit != 0 {
			t.Fatalf("asked for %d bytes, and got %d: %v", n, len(b.Bytes), err)
		}
		l := loan{b, byte(1 + step%255)}
		for at := 0; at < len(b.Bytes); at += unit {
			b.Bytes[at] = l.mark
		}
		loans = append(loans, l)
		if len(loans) > 30 {
			giveBack(random.IntN(len(loans)))
		}
	}
	for len(loans) > 0 {
		giveBack(0)
	}
	if lent, resident := a.lent.Load(), a.resident.Load(); lent != 0 || resident != a.maxEmpty {
		t.Errorf("%d bytes are lent and %d resident, want 0 and %d", lent, resident, a.maxEmpty)
	}
}
