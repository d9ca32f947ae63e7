package sched_test

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scand-db/scand/internal/sys/sched"
)

func TestStatementsShareTheThreads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := sched.New(3)
		var running, done atomic.Int64
		var statements sync.WaitGroup
		for range 4 {
			statements.Go(func() {
				err := s.Workers(3).Run(t.Context(), 10, func(int, int) error {
					if n := running.Add(1); n > 3 {
						t.Errorf("%d tasks run at once", n)
					}
					time.Sleep(time.Millisecond)
					running.Add(-1)
					done.Add(1)
					return nil
				})
				if err != nil {
					t.Error(err)
				}
			})
		}
		statements.Wait()
		if done.Load() != 40 {
			t.Errorf("%d tasks ran", done.Load())
		}
	})
}

func TestTheFirstErrorEndsARun(t *testing.T) {
	failure, ran := errors.New("failed"), 0
	err := sched.New(1).Workers(1).Run(t.Context(), 10, func(_, task int) error {
		ran++
		if task == 2 {
			return failure
		}
		return nil
	})
	if !errors.Is(err, failure) || ran != 3 {
		t.Errorf("got %v after %d tasks", err, ran)
	}
}

// The clock is synctest's, so the times are exact.
func TestHowLongAShortStatementWaits(t *testing.T) {
	for name, c := range map[string]struct {
		hold func(t *testing.T, w *sched.Workers) error
		wait time.Duration
	}{
		"behind a stalled client": {wait: 0, hold: func(_ *testing.T, w *sched.Workers) error {
			return w.Blocking(func() error { time.Sleep(time.Minute); return nil })
		}},
		"behind a long task": {wait: time.Millisecond, hold: func(t *testing.T, w *sched.Workers) (err error) {
			for i := 0; i < 1000 && err == nil; i++ {
				time.Sleep(time.Millisecond)
				err = w.Yield(t.Context())
			}
			return err
		}},
		"behind a task that never yields": {wait: 100 * time.Millisecond, hold: func(*testing.T, *sched.Workers) error {
			time.Sleep(time.Minute)
			return nil
		}},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := sched.New(1)
			long, ended := s.Workers(1), make(chan error)
			go func() { ended <- long.Turn(t.Context(), func() error { return c.hold(t, long) }) }()
			synctest.Wait()
			start := time.Now()
			err := s.Workers(1).Turn(t.Context(), func() error { return nil })
			if waited := time.Since(start); waited != c.wait {
				t.Errorf("%s, it waited for %v", name, waited)
			}
			if err := errors.Join(err, <-ended); err != nil {
				t.Error(err)
			}
		})
	}
}
