package repair

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

var (
	settled = standing{isUp: true, isSettled: true}
	gone    = standing{isDown: true, isSettled: true}
)

// world has nodes of one disk, named by a letter, and a table with an extent on each set of them.
func world(v view, replicas int64, sets ...string) (tables []*catalog.Table, all disks, s *inventory) {
	t := &catalog.Table{}
	t.Replicas = replicas
	s = newInventory(replica.Cluster{}, remembered)
	for i, set := range sets {
		e := catalog.Extent{ID: fmt.Sprint(set, i), Nodes: strings.Split(set, ""), Bytes: 100}
		t.Extents = append(t.Extents, e)
		for _, node := range e.Nodes {
			s.copies[copyOf{node, e.ID}] = state{disk: 1}
			if !v[node].isUp {
				s.copies[copyOf{node, e.ID}] = state{fault: "down", unreached: true}
			}
		}
	}
	for _, node := range strings.Split("abcdefg", "") {
		if v[node].isUp {
			all = append(all, &disk{node: node, number: 1, takes: true, free: 1 << 40})
		}
	}
	return []*catalog.Table{t}, all, s
}

func planned(tasks []task) (ids []string) {
	for _, t := range tasks {
		ids = append(ids, t.extent.ID)
	}
	return ids
}

func TestTheFewestCopiesComeFirstAndNoneIsGivenUpThatMayReturn(t *testing.T) {
	v := view{"a": settled, "b": settled, "c": settled, "d": gone, "e": gone, "f": {isDown: true}, "g": {}}
	got := planned(v.tasks(world(v, 3, "abd", "adf", "ade", "adg", "def", "abc")))
	if want := []string{"ade2", "abd0"}; !slices.Equal(got, want) {
		t.Errorf("planned %v, want %v", got, want)
	}
}

func TestAMissingCopyWaitsForItsNodeAndIsNotGivenUpForNothing(t *testing.T) {
	for _, c := range []struct {
		b     standing
		room  int64
		moves int
	}{{standing{isUp: true}, 1 << 40, 0}, {settled, 1 << 40, 1}, {settled, 0, 0}} {
		v := view{"a": settled, "b": c.b}
		tables, all, s := world(v, 2, "ab")
		s.copies[copyOf{"b", "ab0"}] = state{fault: "missing"}
		all[1].free = c.room
		if got := v.tasks(tables, all, s); len(got) != c.moves {
			t.Errorf("%+v: planned %d moves", c, len(got))
		}
	}
}

func TestManyVanishedNodesAreWaitedFor(t *testing.T) {
	v := view{"a": settled, "b": settled, "c": gone, "d": gone}
	for sets, want := range map[string]int{"ac bd": 2, "ac ab": 0, "ac d": 0} {
		tables, _, _ := world(v, 2, strings.Fields(sets)...)
		if got := v.vanished(tables); len(got) != want {
			t.Errorf("%s: %v have vanished, want %d nodes", sets, got, want)
		}
	}
	v["e"], v["f"] = settled, settled
	if tables, _, _ := world(v, 2, "ac", "bd"); v.vanished(tables) != nil {
		t.Error("two nodes of six are too many")
	}
}

func TestDisksAreEvenedOutOnlyBeyondTheTolerance(t *testing.T) {
	v := view{"a": settled, "b": settled}
	for onB, want := range map[int]int{90: 0, 70: 13} {
		sets := append(slices.Repeat([]string{"a"}, 100), slices.Repeat([]string{"b"}, onB)...)
		if got := v.tasks(world(v, 1, sets...)); len(got) != want {
			t.Errorf("100 extents against %d: %d moves, want %d", onB, len(got), want)
		}
	}
}

func TestCopiesGoToDifferentZonesThoughThatIsUneven(t *testing.T) {
	v := view{"a": settled, "b": settled, "c": settled}
	tables, all, s := world(v, 2, slices.Repeat([]string{"ab", "a", "abc"}, 5)...)
	all[0].zone, all[1].zone, all[2].zone = "west", "west", "east"
	tasks := v.tasks(tables, all, s)
	if len(tasks) != 15 || slices.ContainsFunc(tasks, func(t task) bool { return len(t.to) != 2 || !onNode(t.to, "c") }) {
		t.Errorf("planned %v", planned(tasks))
	}
}

func TestANodeIsGoneOnlyAfterBeingDownWithoutABreak(t *testing.T) {
	w, start := watch{}, time.Now()
	for second, step := range []struct {
		err       error
		isSettled bool
	}{
		{transport.ErrDown, false}, {transport.ErrDown, false}, {nil, false}, {transport.ErrDown, false}, {transport.ErrDown, false}, {transport.ErrDown, true},
		{errors.New("an earlier release"), false}, {errors.New("an earlier release"), false}, {errors.New("an earlier release"), false},
	} {
		states := []replica.NodeState{{Member: catalog.Member{Name: "a"}, Status: &rpc.Status{}, Err: step.err}}
		if v, _ := w.update(states, 2*time.Second, start.Add(time.Duration(second)*time.Second)); v["a"].isSettled != step.isSettled {
			t.Errorf("second %d: %+v", second, v["a"])
		}
	}
}

func TestMovesKeepToTheRateAndYieldToQueries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for isBusy, want := range map[bool]time.Duration{false: 2 * time.Second, true: 5 * time.Second} {
			p, start := newPacer(), time.Now()
			p.adjust(50, map[string]bool{"a": isBusy})
			m := &move{extent: catalog.Extent{Bytes: 100}, from: []*disk{{node: "a"}}, to: []*disk{{node: "b"}}}
			var last time.Duration
			for range 3 {
				_ = p.run(t.Context(), m, func() error {
					last = time.Since(start)
					time.Sleep(time.Second)
					return nil
				})
			}
			if last != 2*want {
				t.Errorf("busy: %v: the third move began after %v, want %v", isBusy, last, 2*want)
			}
		}
	})
}
