package inet

import (
	"bytes"
	"cmp"
	"math/big"
	"net/netip"
	"testing"

	"pgregory.net/rapid"

	"github.com/scand-db/scand/internal/data/int128"
)

// prefixes draws from few bytes, so that networks often overlap and addresses lie at their ends.
var prefixes = rapid.Custom(func(t *rapid.T) netip.Prefix {
	size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
	addr, _ := netip.AddrFromSlice(rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0, 255, 255, 10}), size, size).Draw(t, "address"))
	return netip.PrefixFrom(addr, rapid.IntRange(0, 8*size).Draw(t, "bits"))
})

func TestBytesSortAsAddressesDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := prefixes.Draw(t, "a"), prefixes.Draw(t, "b")
		if got := Decode(Append(nil, a)); got != a {
			t.Fatalf("came back as %s", got)
		}
		want := cmp.Or(a.Addr().Compare(b.Addr()), cmp.Compare(a.Bits(), b.Bits()))
		if got := bytes.Compare(Append(nil, a), Append(nil, b)); got != want {
			t.Fatalf("the order is %d, not %d", got, want)
		}
	})
}

func TestStoredBytesNeverChange(t *testing.T) {
	for text, want := range map[string]string{
		"10.1.2.3/8": "\x04\x0A\x01\x02\x03\x08",
		"ff00::1/64": "\x06\xFF\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x40",
	} {
		if got := Append(nil, netip.MustParsePrefix(text)); string(got) != want {
			t.Errorf("%s is %q", text, got)
		}
	}
	for _, bad := range []string{"", "\x04", "\x06\x0A\x01\x02\x03\x08", "\x04\x0A\x01\x02\x03\x21", "\x04\x0A\x01\x02\x08"} {
		if p := Decode([]byte(bad)); p.IsValid() {
			t.Errorf("%q is taken for %s", bad, p)
		}
	}
}

func TestNetworks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := prefixes.Draw(t, "a"), prefixes.Draw(t, "b")
		last := Broadcast(a).Addr()
		if !a.Contains(last) || a.Contains(last.Next()) {
			t.Fatalf("%s is not the last address", last)
		}
		ones, _ := netip.AddrFromSlice(bytes.Repeat([]byte{255}, last.BitLen()/8))
		if want := netip.PrefixFrom(ones, a.Bits()).Masked(); Netmask(a) != want {
			t.Fatalf("the mask is %s, not %s", Netmask(a), want)
		}
		if want := b.Contains(a.Masked().Addr()) && b.Contains(last); Within(a, b) != want {
			t.Fatalf("Within is not %t", want)
		}
	})
}

func TestAdd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, n := prefixes.Draw(t, "p"), int128.From(rapid.Int64().Draw(t, "n"))
		if rapid.Bool().Draw(t, "wide") {
			n.Hi = rapid.Int64().Draw(t, "high")
		}
		want := new(big.Int).SetBytes(p.Addr().AsSlice())
		want.Add(want, n.Big())
		fits := want.Sign() >= 0 && want.BitLen() <= p.Addr().BitLen()
		got, ok := Add(p, n)
		if ok != fits || ok && (want.Cmp(new(big.Int).SetBytes(got.Addr().AsSlice())) != 0 || got.Bits() != p.Bits()) {
			t.Fatalf("got %s, %t for %x", got, ok, want)
		}
	})
}
