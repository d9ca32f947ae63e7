package expr

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that give a new value each time. A call has one argument that
// SQL does not write: a constant that tells it from the calls at other places in the statement.

func init() {
	addFunctions("Random values", map[Op]*operator{
		"random": volatileFunction(double, fillRandom, "random()", "A DOUBLE from 0 up to, but not including, 1"),
		"uuid":   volatileFunction(uuid, fillUUIDs(4), "uuid()", "A random UUID, of version 4"),
		"uuidv7": volatileFunction(uuid, fillUUIDs(7), "uuidv7()", "A UUID of version 7, which starts with the time in milliseconds"),
	})
	addSynonyms(map[string]Op{"gen_random_uuid": "uuid", "uuidv4": "uuid"})
}

// IsVolatile reports whether e calls a function such as random, so that to compute it twice
// for a row, or once for several rows, would change the answer.
func (e *Expr) IsVolatile() bool {
	return e.Op.isVolatile() || slices.ContainsFunc(e.Args, (*Expr).IsVolatile)
}

func (op Op) isVolatile() bool { return op == "random" || op == "uuid" || op == "uuidv7" }

// At gives a call of a volatile function its place in the statement. Calls are equal, and are
// computed once for a row, only if they have the same place. Any other e is returned as it is.
func (e *Expr) At(place int) *Expr {
	if !e.Op.isVolatile() {
		return e
	}
	c := *e
	c.Args = []*Expr{BigInt(int64(place))}
	return &c
}

// Resembles reports whether e and other are equal but for the places of their volatile calls,
// as a result column is to the key of GROUP BY that it repeats.
func (e *Expr) Resembles(other *Expr) bool {
	return slices.Equal(appendNode(nil, e), appendNode(nil, other)) &&
		(e.Op.isVolatile() || slices.EqualFunc(e.Args, other.Args, (*Expr).Resembles))
}

func volatileFunction(t types.Type, fill func(*node), usage, doc string) *operator {
	return &operator{
		typing: typing{most: 1, result: takes(t, bigint).allPresent},
		rewrite: func(op Op, args []*Expr) (*Expr, error) {
			// It does not go through apply, which would fold it.
			return (&Expr{Op: op, Type: t}).At(0), CheckArity(string(op), len(args), 0, 0)
		},
		prepare: func(n *node) {
			n.mixed = true // which keeps everything above it from being memoized
			n.run = func() { fill(n) }
		},
		usage: usage, doc: doc,
	}
}

func fillRandom(n *node) {
	for row := range n.out.Floats {
		n.out.Floats[row] = rand.Float64()
	}
}

// fillUUIDs follows RFC 9562. The runtime's generator is ChaCha8, seeded by the system.
func fillUUIDs(version byte) func(*node) {
	return func(n *node) {
		millis := uint64(time.Now().UnixMilli())
		clear(n.out.Ints)
		for row := range n.out.Ints {
			first := rand.Uint64()
			if version == 7 {
				first = millis<<16 | first>>48
			}
			var id [16]byte
			binary.BigEndian.PutUint64(id[:], first)
			binary.BigEndian.PutUint64(id[8:], rand.Uint64())
			id[6], id[8] = version<<4|id[6]&0x0F, 0x80|id[8]&0x3F
			n.out.SetInt128(row, literal.UUIDValue(id))
		}
	}
}
