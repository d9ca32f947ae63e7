package repair

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

const largest = 1000

// scattered returns nodes of two disks, and extents whose copies lie on the first few.
func scattered(random *rand.Rand, nodes, copies int) (all disks, extents []catalog.Extent, known map[copyOf]state) {
	for i := range 2 * nodes {
		all = append(all, &disk{node: fmt.Sprint("n", i/2), number: int64(1 + i%2), takes: true, free: 1 << 40})
	}
	known = map[copyOf]state{}
	for i := range 200 {
		e := catalog.Extent{ID: fmt.Sprint(i), Bytes: 1 + random.Int64N(largest)}
		for _, node := range random.Perm(min(nodes, 3))[:1+random.IntN(min(nodes, 3, copies+1))] {
			c := state{disk: 1 + random.Int64N(2)}
			if len(e.Nodes) > 0 && random.IntN(5) == 0 {
				c.fault = "damaged"
			}
			e.Nodes, known[copyOf{fmt.Sprint("n", node), e.ID}] = append(e.Nodes, fmt.Sprint("n", node)), c
		}
		extents = append(extents, e)
	}
	return all, extents, known
}

func TestAPlanGivesEachExtentItsCopiesEvenlyAndOnlyOnce(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		copies := 1 + random.IntN(3)
		all, extents, known := scattered(random, copies+1+random.IntN(3), copies)
		all[0].takes, all[1].takes = false, false
		for _, m := range all.plan(extents, goal{copies: copies, tolerance: evenTolerance}, known) {
			e := &extents[slices.IndexFunc(extents, func(e catalog.Extent) bool { return e.ID == m.extent.ID })]
			e.ID, e.Nodes = e.ID+"'", nil
			for _, d := range m.to {
				e.Nodes, known[copyOf{d.node, e.ID}] = append(e.Nodes, d.node), state{disk: d.number}
			}
		}
		bytes := map[place]int64{}
		for _, e := range extents {
			if nodes := slices.Compact(slices.Sorted(slices.Values(e.Nodes))); len(nodes) != copies || len(e.Nodes) != copies || nodes[0] == "n0" {
				t.Fatalf("seed %d: an extent of %d copies is on %v", seed, copies, e.Nodes)
			}
			for _, node := range e.Nodes {
				c := known[copyOf{node, e.ID}]
				if bytes[place{node, c.disk}] += e.Bytes; c.fault != "" {
					t.Fatalf("seed %d: a damaged copy was kept", seed)
				}
			}
		}
		sizes := slices.Sorted(maps.Values(bytes))
		if least, most := sizes[0], sizes[len(sizes)-1]; len(sizes) != len(all)-2 || most-least > most/10+2*largest {
			t.Errorf("seed %d: the disks have %v", seed, sizes)
		}
		if again := all.plan(extents, goal{copies: copies, tolerance: evenTolerance}, known); len(again) > 0 {
			t.Errorf("seed %d: a second plan has %d moves", seed, len(again))
		}
	}
}

type place struct {
	node   string
	number int64
}

func TestACopyOnANodeThatIsDownIsNotGivenUpForNothing(t *testing.T) {
	all := disks{{node: "up", number: 1, takes: true, free: 1 << 40}}
	known := map[copyOf]state{{"up", "e"}: {disk: 1}, {"down", "e"}: {fault: "down", unreached: true}}
	if moves := all.plan([]catalog.Extent{{ID: "e", Nodes: []string{"down", "up"}, Bytes: 1}}, goal{copies: 2, tolerance: evenTolerance}, known); len(moves) > 0 {
		t.Errorf("got %+v", moves[0])
	}
}

func TestACopyIsKeptWhoseNodeGoesDownAfterItsCheck(t *testing.T) {
	e := catalog.Extent{ID: "e", Bytes: largest, Nodes: []string{"up", "down"}}
	known := map[copyOf]state{{"up", e.ID}: {disk: 1}, {"down", e.ID}: {disk: 1}}
	all := disks{{node: "up", number: 1, takes: true, free: 1 << 40}}
	if moves := all.plan([]catalog.Extent{e}, goal{copies: 2}, known); len(moves) > 0 {
		t.Errorf("a move leaves %d of 2 copies, and makes none", len(moves[0].to))
	}
}
