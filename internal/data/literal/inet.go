package literal

import (
	"bytes"
	"fmt"
	"net/netip"
	"strconv"

	"github.com/scand-db/scand/internal/data/inet"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func init() { forms[types.Inet] = form{appendInet, formatInet} }

func appendInet(v *vector.Vector, text []byte, _ bool) error {
	host, length, hasLength := bytes.Cut(text, []byte("/"))
	addr, ok := parseAddress(host)
	if !ok {
		return mismatch(text, v.Type, "")
	}
	bits := uint64(addr.BitLen())
	if hasLength {
		var err error
		bits, err = strconv.ParseUint(string(length), 10, 8)
		if err != nil || int(bits) > addr.BitLen() {
			return mismatch(text, v.Type, fmt.Sprintf("the length of the prefix must be from 0 to %d", addr.BitLen()))
		}
	}
	var value [18]byte
	v.AppendText(inet.Append(value[:0], netip.PrefixFrom(addr, int(bits))))
	return nil
}

// parseAddress reads IPv4 itself, since netip refuses the leading zeros that DuckDB takes.
func parseAddress(text []byte) (netip.Addr, bool) {
	if bytes.IndexByte(text, ':') >= 0 {
		addr, err := netip.ParseAddr(string(text))
		return addr, err == nil && addr.Zone() == ""
	}
	var octets [4]byte
	for i := range octets {
		field, rest, more := bytes.Cut(text, []byte("."))
		n, err := strconv.ParseUint(string(field), 10, 8)
		if err != nil || more != (i < len(octets)-1) {
			return netip.Addr{}, false
		}
		octets[i], text = byte(n), rest
	}
	return netip.AddrFrom4(octets), true
}

func formatInet(dst []byte, v *vector.Vector, row int) []byte {
	p := inet.Decode(v.Text(row))
	if p.IsSingleIP() {
		return p.Addr().AppendTo(dst)
	}
	return p.AppendTo(dst)
}
