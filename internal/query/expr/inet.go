package expr

import (
	"errors"
	"net/netip"

	"github.com/scand-db/scand/internal/data/inet"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	inetWithin   Op = "<<="
	inetContains Op = ">>="
	inetPlus     Op = "inet_plus"
)

var address = types.Of(types.Inet)

func init() {
	checks[types.Inet] = func(_ types.Type, value string) bool { return inet.Decode([]byte(value)).IsValid() }
	containment := takes(boolean, address, address)
	addOperators(map[Op]*operator{
		inetWithin: {typing: containment, rewrite: rewriteWithin, prepare: prepareWithin},
		inetContains: {typing: containment, rewrite: func(_ Op, args []*Expr) (*Expr, error) {
			return Call(inetWithin, args[1], args[0])
		}},
		inetPlus: {typing: takes(address, address, huge), prepare: prepareInetPlus},
	})
	infixes[inetWithin], infixes[inetContains], infixes[inetPlus] = "<<=", ">>=", "+"
	overloads = append(overloads, movesAddress)
	addFunctions("Network addresses", map[Op]*operator{
		"host": {typing: takes(varchar, address), prepare: prepareHost,
			usage: "host(inet)", doc: "The address as text, without the length of its prefix"},
		"family": {typing: takes(types.Of(types.UTinyInt), address), prepare: prepareFamily,
			usage: "family(inet)", doc: "4 or 6"},
		"netmask": {typing: takes(address, address), prepare: mapsAddresses(inet.Netmask),
			usage: "netmask(inet)", doc: "The address in which just the bits of the prefix are set"},
		"network": {typing: takes(address, address), prepare: mapsAddresses(netip.Prefix.Masked),
			usage: "network(inet)", doc: "The first address of the network"},
		"broadcast": {typing: takes(address, address), prepare: mapsAddresses(inet.Broadcast),
			usage: "broadcast(inet)", doc: "The last address of the network"},
		"set_masklen": {typing: takes(address, address, bigint), prepare: prepareSetMasklen,
			usage: "set_masklen(inet, n)", doc: "The same address with a prefix of n bits"},
	})
}

func (n *node) address(arg, row int) netip.Prefix { return inet.Decode(n.arg(arg).Text(row)) }

// rewriteWithin adds the range that a constant network spans, which a scan can prune by.
// The range is not enough, since it also has larger networks around the same addresses.
func rewriteWithin(op Op, args []*Expr) (*Expr, error) {
	within, err := apply(op, args...)
	if err != nil || within.Op != op || args[0].Op != Column || args[1].Op != Const {
		return within, err
	}
	bound := func(p netip.Prefix) term {
		return given(NewConst(address, types.TextValue(string(inet.Append(nil, p)))))
	}
	network := inet.Decode([]byte(args[1].Value.Text))
	last := inet.Broadcast(network).Addr()
	return callOn(And,
		call(Ge, given(args[0]), bound(network.Masked())),
		call(Le, given(args[0]), bound(netip.PrefixFrom(last, last.BitLen()))),
		given(within))
}

func prepareWithin(n *node) {
	n.test = func(mask vector.Bitmap) {
		retain(mask, func(row int) bool { return inet.Within(n.address(0, row), n.address(1, row)) })
	}
}

func movesAddress(op Op, args []*Expr) rewriter {
	if op != Add && op != Subtract || args[0].Type != address {
		return nil
	}
	return func(op Op, args []*Expr) (*Expr, error) {
		if !promotes(args[1], huge) {
			return nil, errMismatch
		}
		distance := converted(given(args[1]), huge)
		if op == Subtract {
			distance = call(Negate, distance)
		}
		return callOn(inetPlus, given(args[0]), distance)
	}
}

var errPrefixLength = errors.New("the length of a prefix is from 0 to 32 for IPv4, and to 128 for IPv6")

// fillAddresses fails the rows for which f gives no valid address.
func (n *node) fillAddresses(cause error, f func(p netip.Prefix, row int) netip.Prefix) {
	n.fillText(func(dst []byte, row int) []byte {
		p := f(n.address(0, row), row)
		if !p.IsValid() {
			n.fail(row, cause)
			return dst
		}
		return inet.Append(dst, p)
	})
}

func mapsAddresses(f func(netip.Prefix) netip.Prefix) func(*node) {
	return func(n *node) {
		n.run = func() { n.fillAddresses(errRange, func(p netip.Prefix, _ int) netip.Prefix { return f(p) }) }
	}
}

func prepareInetPlus(n *node) {
	n.run = func() {
		n.fillAddresses(errRange, func(p netip.Prefix, row int) netip.Prefix {
			if moved, ok := inet.Add(p, n.arg(1).Int128(row)); ok {
				return moved
			}
			return netip.Prefix{}
		})
	}
}

func prepareSetMasklen(n *node) {
	n.run = func() {
		n.fillAddresses(errPrefixLength, func(p netip.Prefix, row int) netip.Prefix {
			return netip.PrefixFrom(p.Addr(), int(n.arg(1).Ints[row]))
		})
	}
}

func prepareHost(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte { return n.address(0, row).Addr().AppendTo(dst) })
	}
}

func prepareFamily(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = int64(inet.Family(n.address(0, row)))
		}
	}
}
