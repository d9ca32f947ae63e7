package repair

import (
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// busyShare is the part of its time, one in so many, that a node with queries gives to repairs.
	busyShare = 5
	pacePoll  = 10 * time.Millisecond
)

// pacer lets each node take part in one move at a time, and then rest. A nil pacer holds nothing up.
type pacer struct {
	mu      sync.Mutex
	rate    int64           // bytes a second
	busy    map[string]bool // the nodes that run queries
	moving  map[string]bool
	resting map[string]time.Time // until then
}

func newPacer() *pacer { return &pacer{moving: map[string]bool{}, resting: map[string]time.Time{}} }

func (p *pacer) adjust(rate int64, busy map[string]bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if rate != p.rate {
		clear(p.resting)
	}
	p.rate = rate
	p.busy = busy
}

// run waits until the nodes of a move are free, and then makes it.
func (p *pacer) run(ctx context.Context, m *move, work func() error) error {
	if p == nil {
		return work()
	}
	nodes := m.nodes()
	for ctx.Err() == nil && !p.begin(nodes) {
		time.Sleep(pacePoll)
	}
	if ctx.Err() != nil {
		return errPutOff
	}
	defer p.end(nodes, m.extent.Bytes, time.Now())
	return work()
}

func (p *pacer) begin(nodes []string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if slices.ContainsFunc(nodes, func(node string) bool { return p.moving[node] || time.Now().Before(p.resting[node]) }) {
		return false
	}
	for _, node := range nodes {
		p.moving[node] = true
	}
	return true
}

func (p *pacer) end(nodes []string, bytes int64, began time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, node := range nodes {
		delete(p.moving, node)
		p.resting[node] = began.Add(Period(bytes, p.rate, time.Since(began), p.busy[node]))
	}
}

// Period returns how long after a piece of background work began the next may begin on its node.
func Period(bytes, rate int64, took time.Duration, isBusy bool) time.Duration {
	period := time.Duration(float64(bytes) / float64(rate) * float64(time.Second))
	if isBusy {
		return max(period, took*busyShare)
	}
	return period
}
