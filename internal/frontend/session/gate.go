package session

import (
	"sync"
	"time"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/sys/admission"
)

const (
	// appendSlots is how many appends run at once. They have slots of their own, so that
	// slow readers do not hold writers up.
	appendSlots = 4
	// maxHeld bounds the bytes of the requests that run and wait.
	maxHeld = 64 << 20

	// A statement gives its slot to the next once it has run for longAfter, or is stalled.
	// From then on the scheduler has it wait for the short ones.
	longAfter = 500 * time.Millisecond
	// Up to maxPerSlot statements for each slot run in all, if each has statementMemory for
	// the rows on their way. maxRunning leaves a node streams for other frontends.
	maxPerSlot      = 8
	statementMemory = 8 << 20
	maxRunning      = 256
)

// ticket is a request's place at a gate.
type ticket = admission.Ticket[struct{}]

// gate bounds the requests that run, and those that wait to.
type gate struct {
	slots int // for requests that are young and not stalled
	most  int // that run at all
	line  *admission.Line[struct{}]

	mu    sync.Mutex
	bytes int
}

func newGate(slots, most int) *gate {
	g := &gate{slots: slots, most: most}
	g.line = admission.NewLine(g.judge, nil)
	return g
}

// newStatementGate lets long and stalled statements step aside, as far as memory allows.
func newStatementGate(slots int, memory int64) *gate {
	perSlot := min(max(memory/statementMemory/int64(slots), 2), maxPerSlot)
	return newGate(slots, max(slots, min(slots*int(perSlot), maxRunning)))
}

func (g *gate) judge(_ struct{}, _ bool, running []*ticket) admission.Verdict {
	if len(running) >= g.most {
		return admission.Evict
	}
	taken := 0
	for _, t := range running {
		if t.Age() < longAfter && !t.IsStalled() {
			taken++
		}
	}
	if taken >= g.slots {
		return admission.Wait
	}
	return admission.Start
}

// enter puts a request in line, or refuses it at once.
func (g *gate) enter(size int, evict func(error)) (_ *ticket, leave func(), _ error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.bytes+size > maxHeld {
		return nil, nil, errcode.New(errcode.Busy, "the service is busy with %d MiB of requests; try again later", g.bytes>>20)
	}
	t, err := g.line.Enter(struct{}{}, func(cause error) { evict(errcode.New(errcode.Timeout, "%v", cause)) })
	if err != nil {
		return nil, nil, errcode.New(errcode.Busy, "the service is busy, with %d requests waiting; try again later", admission.MaxWaiting)
	}
	g.bytes += size
	return t, func() {
		t.Leave()
		g.mu.Lock()
		defer g.mu.Unlock()
		g.bytes -= size
	}, nil
}
