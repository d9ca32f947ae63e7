// Package inet holds an INET, which is an address with the length of its network's prefix,
// in a string of bytes. It knows nothing of text or of SQL.
//
//	family   1 byte: 4 or 6
//	address  4 or 16 bytes, the highest first; the bits after the prefix are kept
//	prefix   1 byte: up to 32 or 128
//
// The bytes sort by family, address and prefix, so the addresses of a network are neighbours.
package inet

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	"github.com/scand-db/scand/internal/data/int128"
)

// Family returns 4 or 6. An IPv4 address that is mapped into IPv6 is of family 6.
func Family(p netip.Prefix) byte {
	if p.Addr().Is4() {
		return 4
	}
	return 6
}

// Append appends the bytes of a valid p.
func Append(dst []byte, p netip.Prefix) []byte {
	all := p.Addr().As16()
	dst = append(dst, Family(p))
	dst = append(dst, all[len(all)-p.Addr().BitLen()/8:]...)
	return append(dst, byte(p.Bits()))
}

// Decode is the inverse of Append. The result is not valid for any other bytes.
func Decode(value []byte) netip.Prefix {
	if len(value) < 2 {
		return netip.Prefix{}
	}
	addr, _ := netip.AddrFromSlice(value[1 : len(value)-1])
	p := netip.PrefixFrom(addr, int(value[len(value)-1]))
	if Family(p) != value[0] {
		return netip.Prefix{}
	}
	return p
}

// Within reports whether the network of inner lies in that of outer, or is the same.
func Within(inner, outer netip.Prefix) bool {
	return inner.Bits() >= outer.Bits() && outer.Contains(inner.Addr())
}

// Broadcast returns p with every bit after the prefix set.
func Broadcast(p netip.Prefix) netip.Prefix {
	hi, lo := halves(p)
	hostHi, hostLo := hostBits(p)
	return withHalves(p, hi|hostHi, lo|hostLo)
}

// Netmask returns p with just the bits of the prefix set.
func Netmask(p netip.Prefix) netip.Prefix {
	hi, lo := hostBits(p)
	return withHalves(p, ^hi, ^lo)
}

// Add moves the address of p, and reports whether it is still of the same family.
func Add(p netip.Prefix, n int128.Int) (netip.Prefix, bool) {
	hi, lo := halves(p)
	lo, carry := bits.Add64(lo, uint64(n.Lo), 0)
	hi, carry = bits.Add64(hi, uint64(n.Hi), carry)
	wrapped := (carry != 0) != (n.Hi < 0)
	return withHalves(p, hi, lo), !wrapped && (p.Addr().Is6() || hi == 0 && lo>>32 == 0)
}

func hostBits(p netip.Prefix) (hi, lo uint64) {
	n := p.Addr().BitLen() - p.Bits()
	return 1<<max(n-64, 0) - 1, 1<<max(n, 0) - 1
}

// halves returns the address as a number.
func halves(p netip.Prefix) (hi, lo uint64) {
	all := p.Addr().As16()
	if p.Addr().Is4() {
		return 0, uint64(binary.BigEndian.Uint32(all[12:]))
	}
	return binary.BigEndian.Uint64(all[:]), binary.BigEndian.Uint64(all[8:])
}

func withHalves(p netip.Prefix, hi, lo uint64) netip.Prefix {
	var all [16]byte
	binary.BigEndian.PutUint64(all[:], hi)
	binary.BigEndian.PutUint64(all[8:], lo)
	if p.Addr().Is4() {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(all[12:])), p.Bits())
	}
	return netip.PrefixFrom(netip.AddrFrom16(all), p.Bits())
}
