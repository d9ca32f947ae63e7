package storage

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"strings"
	"sync"
	"time"
)

// A writer locks a bucket by putting an object of its own below locks/, and then listing them. Of two
// that do so at once, at least one sees the other, and steps back. That needs no conditional write,
// which some servers ignore, but a list must show every write that has ended.
//
// The holder keeps changing its object. One that a waiter has seen unchanged for a whole lease is
// that of a dead process, and is removed. A holder that was only stalled finds by its own clock that
// the lease is over, and writes no more. No two clocks are compared.
const (
	locksPrefix  = "locks/"
	defaultLease = time.Minute
	// renewals is how often in one lease the holder changes its object.
	renewals = 12
)

type lease struct {
	bucket *bucket
	name   string
	length time.Duration
	stop   context.CancelFunc
	done   sync.WaitGroup

	mu sync.Mutex
	// renewed is when the last write of the object began. It is by the wall clock, which also counts while a machine sleeps.
	renewed time.Time
}

// sighting is another's lock as it was first seen.
type sighting struct {
	etag string
	at   time.Time
}

func takeLease(ctx context.Context, b *bucket, length time.Duration) (*lease, error) {
	seen := map[string]sighting{}
	for attempt := 1; ; attempt++ {
		// Under the same name, a waiter would look like a holder that renews.
		l := &lease{bucket: b, name: locksPrefix + rand.Text(), length: length, stop: func() {}}
		isAlone, err := l.try(ctx, seen)
		if err == nil && isAlone {
			ctx, l.stop = context.WithCancel(ctx)
			l.done.Go(func() { l.keep(ctx) })
			return l, nil
		}
		l.release()
		if err != nil {
			return nil, err
		}
		if attempt == 1 {
			b.Log.Warn("another backup has the lock; waiting to see whether it still runs", "location", b.Path(""), "at_most", length)
		}
		if !sleep(ctx, l.period()/2+mathrand.N(l.period())) {
			return nil, context.Cause(ctx)
		}
	}
}

// try writes the lease's object, and reports whether it is the only one. It fails if another is being renewed.
func (l *lease) try(ctx context.Context, seen map[string]sighting) (isAlone bool, _ error) {
	l.renewed = time.Now().Round(0)
	if err := l.write(ctx); err != nil {
		return false, err
	}
	isAlone = true
	began := time.Now()
	for o := range l.bucket.objects(ctx, locksPrefix) {
		name := strings.TrimPrefix(o.Key, l.bucket.prefix)
		first, isKnown := seen[name]
		switch {
		case o.Err != nil:
			return false, l.bucket.explain("list", locksPrefix, o.Err)
		case name == l.name || name == locksPrefix:
		case !isKnown:
			seen[name] = sighting{etag: o.ETag, at: time.Now()}
			isAlone = false
		case first.etag != o.ETag:
			return false, errInUse(l.bucket)
		case began.Sub(first.at) <= l.length:
			isAlone = false
		default:
			if err := l.bucket.remove(ctx, name); err != nil {
				return false, err
			}
		}
	}
	return isAlone, context.Cause(ctx)
}

func (l *lease) period() time.Duration { return l.length / renewals }

func (l *lease) write(ctx context.Context) error {
	text := strings.NewReader(time.Now().UTC().Format(time.RFC3339Nano) + "\n")
	return l.bucket.upload(ctx, l.name, io.NewSectionReader(text, 0, text.Size()))
}

func (l *lease) keep(ctx context.Context) {
	for sleep(ctx, l.period()) {
		_ = l.confirm(ctx) // if none succeeds, the next write says so
	}
}

// confirm renews the lease if that is due, and fails if another may have taken it. A nil lease is no lock.
func (l *lease) confirm(ctx context.Context) error {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	began, end := time.Now().Round(0), l.renewed.Add(l.length)
	if began.Sub(l.renewed) < l.period() {
		return nil
	}
	var err error
	if began.Before(end) {
		err = l.write(ctx)
	}
	if !time.Now().Before(end) {
		return fmt.Errorf("the lock on %s was not renewed for %v, so another backup may have taken it; run this one again", l.bucket.Path(""), l.length)
	}
	if err == nil {
		l.renewed = began
	}
	return err
}

func (l *lease) end() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.renewed.Add(l.length)
}

func (l *lease) release() {
	const patience = 5 * time.Second
	l.stop()
	l.done.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	_ = l.bucket.remove(ctx, l.name) // if it stays, it expires
}

// sleep reports whether ctx has lasted so long.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
