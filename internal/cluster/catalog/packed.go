package catalog

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// The leaves of a tree hold their extents packed, in a fifth of the room that maps of named
// fields take. docs/internals/formats.md has the layout.

// The flags of an extent.
const (
	isStaged = 1 << iota
	hasMarks
	hasPartition
	hasPlainID // which is not two halves of hexadecimal digits
	hasSameTxn // as the extent before
)

// The flags of a value. Each but the first says that a field follows.
const (
	isNull = 1 << iota
	hasHighBits
	hasFloat
	hasText
)

const idHalf = 8 // bytes

var errPacking = errors.New("its packed extents are malformed")

// packState is what the next extent is coded against.
type packState struct {
	txn    string
	commit int64
	values []int64 // the low bits of the last partition key, and then of the last value at each position among the bounds
}

func (s *packState) last(slot int) *int64 {
	for len(s.values) <= slot {
		s.values = append(s.values, 0)
	}
	return &s.values[slot]
}

type packer struct {
	packState
	out   []byte
	nodes map[string]int64
}

// pack takes extents of one projection.
func pack(extents []Extent) []byte {
	if len(extents) == 0 {
		return nil
	}
	p := packer{nodes: map[string]int64{}}
	p.text(extents[0].Projection)
	p.number(int64(len(extents)))
	for i := range extents {
		p.extent(&extents[i])
	}
	return p.out
}

func (p *packer) number(n int64) { p.out = binary.AppendVarint(p.out, n) }

func (p *packer) text(s string) {
	p.number(int64(len(s)))
	p.out = append(p.out, s...)
}

func flagIf(holds bool, flag int64) int64 {
	if holds {
		return flag
	}
	return 0
}

// splitID returns the bytes of an ID's two halves, or nil if it has another form.
func splitID(id string) []byte {
	txn, identity, _ := strings.Cut(id, "-")
	if len(txn) != 2*idHalf || len(identity) != 2*idHalf || strings.ToLower(id) != id {
		return nil
	}
	halves, err := hex.DecodeString(txn + identity)
	if err != nil {
		return nil
	}
	return halves
}

func (p *packer) extent(e *Extent) {
	id := splitID(e.ID)
	flags := flagIf(e.Staged, isStaged) | flagIf(e.IsMarked(), hasMarks) | flagIf(e.Partition != nil, hasPartition) |
		flagIf(id == nil, hasPlainID) | flagIf(TxnOf(e.ID) == p.txn, hasSameTxn)
	p.number(flags)
	switch {
	case id == nil:
		p.text(e.ID)
	case flags&hasSameTxn != 0:
		p.out = append(p.out, id[idHalf:]...)
	default:
		p.out = append(p.out, id...)
	}
	p.txn = TxnOf(e.ID)
	p.number(int64(len(e.Nodes)))
	for _, node := range e.Nodes {
		p.node(node)
	}
	p.number(e.Rows)
	p.number(e.Bytes)
	p.number(e.Commit - p.commit)
	p.commit = e.Commit
	p.number(e.Ordinal)
	if e.IsMarked() {
		p.text(string(e.Marks))
		p.number(e.MarkedAt)
	}
	if e.Partition != nil {
		p.value(e.Partition, 0)
	}
	p.number(int64(len(e.Bounds)))
	for i := range e.Bounds {
		b := &e.Bounds[i]
		p.number(int64(b.ID)<<1 | flagIf(b.HasNulls, 1))
		p.value(&b.Min, 1+i)
		p.value(&b.Max, 1+i)
	}
}

func (p *packer) node(name string) {
	if at, isKnown := p.nodes[name]; isKnown {
		p.number(at)
		return
	}
	at := int64(len(p.nodes))
	p.nodes[name] = at
	p.number(at)
	p.text(name)
}

func (p *packer) value(v *types.Value, slot int) {
	float := math.Float64bits(v.Float)
	flags := flagIf(v.Null, isNull) | flagIf(v.Int.Hi != v.Int.Lo>>63, hasHighBits) | flagIf(float != 0, hasFloat) | flagIf(v.Text != "", hasText)
	p.number(flags)
	last := p.last(slot)
	p.number(v.Int.Lo - *last)
	*last = v.Int.Lo
	if flags&hasHighBits != 0 {
		p.number(v.Int.Hi)
	}
	if flags&hasFloat != 0 {
		p.number(int64(float))
	}
	if flags&hasText != 0 {
		p.text(v.Text)
	}
}

// unpacker gives zeros once it has failed.
type unpacker struct {
	packState
	in     []byte
	nodes  []string
	failed bool
}

func unpack(data []byte) ([]Extent, error) {
	u := unpacker{in: data}
	projection := string(u.text())
	n := u.count()
	extents := make([]Extent, 0, min(n, pageExtents))
	for len(extents) < n && !u.failed {
		extents = append(extents, Extent{Projection: projection})
		u.extent(&extents[len(extents)-1])
	}
	if u.failed || len(u.in) > 0 {
		return nil, errPacking
	}
	return extents, nil
}

func (u *unpacker) fail() {
	u.failed = true
	u.in = nil
}

func (u *unpacker) number() int64 {
	n, size := binary.Varint(u.in)
	if size <= 0 {
		u.fail()
		return 0
	}
	u.in = u.in[size:]
	return n
}

// count reads the number of some things that take a byte each, or more.
func (u *unpacker) count() int {
	n := u.number()
	if n < 0 || n > int64(len(u.in)) {
		u.fail()
		return 0
	}
	return int(n)
}

func (u *unpacker) take(n int) []byte {
	if n > len(u.in) {
		u.fail()
		return nil
	}
	taken := u.in[:n]
	u.in = u.in[n:]
	return taken
}

func (u *unpacker) text() []byte { return u.take(u.count()) }

func (u *unpacker) id(flags int64) string {
	if flags&hasPlainID != 0 {
		return string(u.text())
	}
	id := make([]byte, 0, 4*idHalf+1)
	if flags&hasSameTxn != 0 {
		id = append(id, u.txn...)
	} else {
		id = hex.AppendEncode(id, u.take(idHalf))
	}
	return string(hex.AppendEncode(append(id, '-'), u.take(idHalf)))
}

func (u *unpacker) extent(e *Extent) {
	flags := u.number()
	e.Staged = flags&isStaged != 0
	e.ID = u.id(flags)
	u.txn = TxnOf(e.ID)
	e.Nodes = make([]string, u.count())
	for i := range e.Nodes {
		e.Nodes[i] = u.node()
	}
	e.Rows = u.number()
	e.Bytes = u.number()
	u.commit += u.number()
	e.Commit = u.commit
	e.Ordinal = u.number()
	if flags&hasMarks != 0 {
		e.Marks = bytes.Clone(u.text())
		e.MarkedAt = u.number()
	}
	if flags&hasPartition != 0 {
		e.Partition = new(u.value(0))
	}
	n := u.count()
	e.Bounds = slices.Grow(e.Bounds, n)
	for i := range n {
		column := u.number()
		least := u.value(1 + i)
		e.Bounds = append(e.Bounds, Bounds{ID: int(column >> 1), HasNulls: column&1 != 0, Min: least, Max: u.value(1 + i)})
	}
}

func (u *unpacker) node() string {
	at := u.number()
	if at == int64(len(u.nodes)) {
		u.nodes = append(u.nodes, string(u.text()))
	}
	if at < 0 || at >= int64(len(u.nodes)) {
		u.fail()
		return ""
	}
	return u.nodes[at]
}

func (u *unpacker) value(slot int) types.Value {
	flags, last := u.number(), u.last(slot)
	*last += u.number()
	v := types.IntValue(*last)
	v.Null = flags&isNull != 0
	if flags&hasHighBits != 0 {
		v.Int.Hi = u.number()
	}
	if flags&hasFloat != 0 {
		v.Float = math.Float64frombits(uint64(u.number()))
	}
	if flags&hasText != 0 {
		v.Text = string(u.text())
	}
	return v
}
