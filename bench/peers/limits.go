package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"
)

// variant is a way of running the embedded frontend.
type variant struct {
	title   string
	kernels string // the value of SCAND_KERNELS
	flags   []string
	pinned  bool // to one core, which then also serves reads and collects garbage
	rival   bool // the same runs at once on another core, on a copy of the store
}

// The indexes of variants.
const (
	byDefault = iota
	oneThread
	oneCore
	besideRival
	twoThreads
	withAVX2
	withPortable
)

var variants = []variant{
	byDefault:    {title: "default"},
	oneThread:    {title: "one thread", flags: []string{"--threads", "1"}},
	oneCore:      {title: "one thread on one core", flags: []string{"--threads", "1"}, pinned: true},
	besideRival:  {title: "the same, beside another", flags: []string{"--threads", "1"}, pinned: true, rival: true},
	twoThreads:   {title: "two threads", flags: []string{"--threads", "2"}},
	withAVX2:     {title: "AVX2 kernels", kernels: "avx2"},
	withPortable: {title: "portable kernels", kernels: "portable"},
}

// measureLimits holds scand against the disk and against itself. An error in one
// measurement does not stop the others.
func measureLimits(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	store, expected, err := b.prepareScand(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "## Limits: %s\n\n", b.heading())
	return errors.Join(
		b.reportDiskRates(ctx, out, store, expected),
		b.reportLatency(ctx, out, store),
		b.reportVariants(ctx, out, store, expected))
}

func (b *benchmark) reportVariants(ctx context.Context, out io.Writer, store frontend, expected []expectation) error {
	log.Print("varying threads and kernels")
	twin, err := store.copyStore()
	defer os.RemoveAll(twin.place)
	if err != nil {
		return err
	}
	var outcomes []outcome
	var errs []error
	for i, samples := range b.sampleVariants(ctx, store, twin) {
		o, err := b.judgeAll(engine{title: variants[i].title}, samples, expected)
		outcomes, errs = append(outcomes, o), append(errs, err)
	}
	printTable(out, "Threads and kernels, embedded, ms", b.times(outcomes))
	printTable(out, "Ratios of those times", [][]string{
		b.header("geomean"),
		quotients("one thread / two threads", outcomes[oneThread].samples, outcomes[twoThreads].samples),
		quotients("one core / two threads", outcomes[oneCore].samples, outcomes[twoThreads].samples),
		quotients("beside another / alone", outcomes[besideRival].samples, outcomes[oneCore].samples),
		quotients("AVX2 / default", outcomes[withAVX2].samples, outcomes[byDefault].samples),
		quotients("portable / default", outcomes[withPortable].samples, outcomes[byDefault].samples),
	})
	return errors.Join(errs...)
}

// sampleVariants returns samples by variant and query.
func (b *benchmark) sampleVariants(ctx context.Context, store, twin frontend) [][][]sample {
	var byQuery [][][]sample
	for _, q := range b.queries {
		byQuery = append(byQuery, takeTurns(b.runs, len(variants), func(i int) sample { return variants[i].sample(ctx, store, twin, q.sql) }))
	}
	return transpose(byQuery)
}

func (v variant) sample(ctx context.Context, store, twin frontend, sql string) sample {
	cmd := store.queryCommand(ctx, sql, v.flags...)
	cmd.Env = append(cmd.Env, "SCAND_KERNELS="+v.kernels)
	if !v.pinned {
		return sampleOf(cmd)
	}
	rival := make(chan error, 1)
	if v.rival {
		go func() { rival <- sampleOnCore(1, twin.queryCommand(ctx, sql, v.flags...)).err }()
	} else {
		rival <- nil
	}
	s := sampleOnCore(0, cmd)
	s.err = errors.Join(s.err, <-rival)
	return s
}

// sampleOnCore is sampleOf on the n-th of the cores that this process may use, or on the
// last. The child inherits that from the thread that starts it.
func sampleOnCore(n int, cmd *exec.Cmd) sample {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var allowed, one unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return sample{err: err}
	}
	for cpu, seen := 0, 0; seen <= n && seen < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			one.Zero()
			one.Set(cpu)
			seen++
		}
	}
	if err := unix.SchedSetaffinity(0, &one); err != nil {
		return sample{err: err}
	}
	s := sampleOf(cmd)
	s.err = errors.Join(s.err, unix.SchedSetaffinity(0, &allowed))
	return s
}
