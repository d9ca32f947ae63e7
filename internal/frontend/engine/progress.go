package engine

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

// Progress is how far a scan has come, in rows of the extents that its nodes are through
// with. A statement may have several scans, also at once.
type Progress struct {
	Table       string
	Rows, Total int64
}

type progressKey struct{}

// WithProgress returns a context whose statements call report as a scan starts, goes on
// and ends. The calls come from any goroutine, one at a time.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	var mu sync.Mutex
	return context.WithValue(ctx, progressKey{}, func(p Progress) {
		mu.Lock()
		defer mu.Unlock()
		report(p)
	})
}

// tracker adds up the progress of a scan's nodes. A nil one is not wanted.
type tracker struct {
	report func(Progress)

	mu sync.Mutex
	Progress
	passed map[string]bool // extents, which a second replica may pass again
}

func newTracker(ctx context.Context, t *catalog.Table) *tracker {
	report, wanted := ctx.Value(progressKey{}).(func(Progress))
	if !wanted || t == nil {
		return nil
	}
	p := &tracker{report: report, Progress: Progress{Table: t.Name}, passed: map[string]bool{}}
	p.Total, _ = t.Totals()
	report(p.Progress)
	return p
}

func (p *tracker) pass(extents []catalog.Extent) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range extents {
		if !p.passed[e.ID] {
			p.passed[e.ID], p.Rows = true, p.Rows+e.LiveRows()
		}
	}
	p.report(p.Progress)
}
