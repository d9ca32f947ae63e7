package server

import (
	"context"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/sys/admission"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/pushdown"
)

// A fragment reserves its scan's memory and its build sides before it starts. Its operators
// reserve for themselves as they grow, so these shares of the pool only keep room for them.
const (
	// The scans of the fragments that compute share one part in scanShare. Each new one
	// gets one part in scanDecay of what the others have left of that.
	scanShare = 2
	scanDecay = 4
	// A scan that runs alone may take one part in loneShare, if it would otherwise lack threads.
	loneShare = 4
	// joinShare is for the build sides of one fragment.
	joinShare = 3
	// maxComputing is how many fragments compute at once. More would only make them all late.
	maxComputing = 32
	// Short fragments start where there is no room for them, in one part in passingShare of
	// the pool, as far as these bounds allow. Each may have shortJoins of build sides.
	passingShare = 8
	minPassing   = 2 * runner.MinThreadMemory
	maxPassing   = 8 * runner.MinThreadMemory
	shortJoins   = 4 << 20
)

// budget admits fragments in order, as the pool has room for them. The scheduler then shares
// the threads among them, and lets the short ones go first.
type budget struct {
	pool     *memory.Pool
	threads  int   // of a fragment that runs alone
	forJoins int64 // the most that one fragment may take for build sides
	embedded bool
	sharing  *pushdown.Sharing
	line     *admission.Line[*claim]

	mu     sync.Mutex
	totals Counters
}

// claim is what a fragment wants, and then what it holds. The line's lock guards it.
type claim struct {
	joins   int64
	isShort bool

	held      *memory.Reservation
	scan      int64
	resources runner.Resources
	passed    bool
}

func newBudget(pool *memory.Pool, threads int, embedded bool) *budget {
	b := &budget{pool: pool, forJoins: pool.Limit() / joinShare, embedded: embedded, sharing: pushdown.NewSharing(pool)}
	b.threads, _ = runner.FitThreads(pool.Limit()/loneShare, threads)
	b.line = admission.NewLine(b.judge, func(c *claim) { c.held.Release() })
	return b
}

// demand is what a fragment asks for.
type demand struct {
	joins int64 // bytes of build sides
	// isShort is asked only if the fragment has to wait. Both may be nil.
	isShort func() bool
	evict   func(error)
}

// grant is what one fragment has been given.
type grant struct {
	runner.Resources
	release func()
	// awaiting runs an exchange with the frontend, which may never come to it.
	awaiting func(exchange func() error) error
}

// acquire waits for a fragment's turn.
func (b *budget) acquire(ctx context.Context, d demand) (grant, error) {
	if d.joins < 0 || d.joins > b.forJoins {
		return grant{}, fmt.Errorf("build sides of %d bytes are over the limit of %d", d.joins, b.forJoins)
	}
	c := &claim{joins: d.joins, held: b.pool.Reserve("a scan")}
	t, err := b.line.Enter(c, b.counting(d.evict))
	if err != nil {
		b.count(func(c *Counters) { c.Refused++ })
		return grant{}, errkind.Busy.Errorf("it is busy, with %d fragments waiting; try again later", admission.MaxWaiting)
	}
	b.count(func(c *Counters) { c.Accepted++ })
	if !t.HasStarted() && d.joins <= shortJoins && d.isShort != nil && d.isShort() {
		t.LetPass(func() { c.isShort = true })
	}
	if err := t.Wait(ctx); err != nil {
		t.Leave()
		return grant{}, err
	}
	return grant{Resources: c.resources, release: t.Leave, awaiting: t.Awaiting}, nil
}

func (b *budget) counting(evict func(error)) func(error) {
	if evict == nil {
		return nil
	}
	return func(cause error) {
		b.count(func(c *Counters) { c.Evicted++ })
		evict(cause)
	}
}

// usage sums up the running fragments.
type usage struct {
	all, scans int64
	active     int   // how many are not stalled
	computing  int64 // their scans
	passed     int64 // all of those that have passed, and are not stalled
}

func usageOf(running []*admission.Ticket[*claim]) (u usage) {
	for _, t := range running {
		c := t.Work
		u.all += c.scan + c.joins
		u.scans += c.scan
		if t.IsStalled() {
			continue
		}
		u.active++
		u.computing += c.scan
		if c.passed {
			u.passed += c.scan + c.joins
		}
	}
	return u
}

func (b *budget) judge(c *claim, isFirst bool, running []*admission.Ticket[*claim]) admission.Verdict {
	const least = runner.MinThreadMemory
	u, limit := usageOf(running), b.pool.Limit()
	fits := func(scan int64) bool {
		b.fit(c, scan)
		return u.all+c.scan+c.joins <= limit/4*3 && c.held.Resize(c.scan+c.joins) == nil
	}
	crowded := u.active >= maxComputing || u.computing+least > max(least, limit/scanShare)
	wanted := (limit/scanShare - u.scans) / scanDecay
	if len(running) == 0 {
		wanted = max(wanted, int64(b.threads)*least)
	}
	if isFirst && !crowded && (fits(wanted) || fits(least)) {
		return admission.Start
	}
	b.fit(c, least)
	switch {
	// What shuts the fragment out may be waiting for it: the rows that its own query keeps in
	// an embedded node's pool, or another fragment of that query.
	case isFirst && (len(running) == 0 || b.embedded && u.active == 0):
	case c.isShort && u.passed+least <= min(max(limit/passingShare, minPassing), maxPassing) && u.all <= max(limit, minPassing):
		c.passed = true
	case crowded || b.embedded:
		return admission.Wait
	default:
		return admission.Evict
	}
	c.held.Force(c.scan + c.joins)
	return admission.Start
}

// fit gives a fragment about so much memory for its scan.
func (b *budget) fit(c *claim, scan int64) {
	threads, perThread := runner.FitThreads(scan, b.threads)
	c.scan, c.resources = int64(threads)*perThread, runner.ResourcesOf(threads, perThread)
}

// count edits the totals.
func (b *budget) count(edit func(*Counters)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	edit(&b.totals)
}

func (b *budget) counters() (c Counters) {
	b.count(func(totals *Counters) { c = *totals })
	b.line.Inspect(func(running []*admission.Ticket[*claim], waiting int) {
		c.Running, c.Waiting, c.MemoryInUse = int64(len(running)), int64(waiting), usageOf(running).all
	})
	return c
}
