package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/sys/safely"
)

// failedProbes is how many in a row take a disk out.
const failedProbes = 3

// service lasts until a disk is taken out.
type service struct {
	context.Context
	end context.CancelCauseFunc
}

func newService() service {
	ctx, end := context.WithCancelCause(context.Background())
	return service{ctx, end}
}

// Abandon runs work, but returns the cause of ctx as soon as that ends, since a call to a
// device that hangs cannot be interrupted. After an error, work may still be running.
func Abandon(ctx context.Context, work func() error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	done := make(chan error, 1)
	go func() { done <- safely.Run(work) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// UntilDiskFails returns a context that ends when a disk is next taken out.
func (s *Store) UntilDiskFails() context.Context {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.service
}

func (d *drive) isOut() bool { return d.service.Err() != nil }

func (s *Store) inService() []*drive {
	return slices.DeleteFunc(slices.Clone(s.drives), (*drive).isOut)
}

// DisksOut returns how many disks have been taken out.
func (s *Store) DisksOut() int { return len(s.drives) - len(s.inService()) }

// WatchDisks probes each disk at an interval until ctx ends, and takes out one that keeps failing
// or does not answer within patience. The store then behaves as if it had been opened without the disk.
func (s *Store) WatchDisks(ctx context.Context, interval, patience time.Duration) {
	var watching sync.WaitGroup
	for _, d := range s.drives {
		watching.Go(func() {
			err := d.awaitFailure(ctx, interval, patience)
			if ctx.Err() == nil {
				s.takeOut(d, err)
			}
		})
	}
	watching.Wait()
}

func (d *drive) awaitFailure(ctx context.Context, interval, patience time.Duration) (err error) {
	for failures := 0; failures < failedProbes && ctx.Err() == nil; {
		if err = d.probeWithin(ctx, interval, patience); errors.Is(err, errHung) {
			return err
		}
		failures++
		if err == nil {
			failures = 0
		}
	}
	return err
}

var errHung = errors.New("it does not answer")

// probeWithin waits for an interval and then probes. It counts its patience in intervals, so
// that a pause of the whole process, however long, is not blamed on the disk.
func (d *drive) probeWithin(ctx context.Context, interval, patience time.Duration) error {
	done := make(chan error, 1)
	defer time.AfterFunc(interval, func() { done <- d.probe() }).Stop()
	for range 1 + patience/interval {
		select {
		case err := <-done:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(interval):
		}
	}
	return errHung
}

// takeOut leaves the last disk in, whose failure is that of the node.
func (s *Store) takeOut(d *drive, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.inService()) == 1 {
		return
	}
	s.log.Error("a disk is taken out until the node restarts", "disk", d.dir, "error", cause)
	cause = fmt.Errorf("disk %s has been taken out: %w", d.dir, cause)
	d.service.end(cause)
	s.service.end(cause)
	s.service = newService()
	maps.DeleteFunc(s.faults, func(e *extent, _ string) bool { return s.drives[e.drive] == d })
}
