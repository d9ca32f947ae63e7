//go:build linux

package simulation

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"testing/synctest"
	"time"

	"github.com/cespare/xxhash/v2"
)

// world is one run. No goroutine is ever interrupted, so nothing in it needs a lock. All its
// choices come from math/rand, which the seeded runtime serves.
type world struct {
	start   time.Time
	report  report
	trace   *bufio.Writer
	digest  *xxhash.Digest // of the trace
	lines   int            // of the trace
	network *network
	faults  faults

	nodes     []*host
	frontends []*host
	disks     map[string]*process // the process that has a host's disks, by their folder
	lost      lostCopies
	tables    []*history
}

// report is the outcome of a run.
type report struct {
	Failure string // empty if there is none
	Trace   uint64 // its digest
	Faults  counts
	Work    counts
}

type counts map[string]int

func (c counts) total() (n int) {
	for _, count := range c {
		n += count
	}
	return n
}

func (c counts) add(more counts) {
	for name, n := range more {
		c[name] += n
	}
}

func newWorld(trace io.Writer) *world {
	w := &world{start: time.Now(), digest: xxhash.New(), report: report{Faults: counts{}, Work: counts{}}, disks: map[string]*process{}, lost: lostCopies{}}
	w.trace = bufio.NewWriter(io.MultiWriter(w.digest, trace))
	w.network = newNetwork(w)
	return w
}

// now returns the time since the start, which no jump of a clock changes.
func (w *world) now() time.Duration { return time.Since(w.start) }

// note adds a line to the trace.
func (w *world) note(format string, args ...any) {
	w.lines++
	micros := w.now().Microseconds()
	fmt.Fprintf(w.trace, "%d.%06d ", micros/1e6, micros%1e6)
	fmt.Fprintf(w.trace, format, args...)
	fmt.Fprintln(w.trace)
}

// fail ends the run.
func (w *world) fail(format string, args ...any) {
	w.report.Failure = fmt.Sprintf("after %v, %s", w.now(), fmt.Sprintf(format, args...))
	w.note("FAILURE %s", w.report.Failure)
	w.exit()
}

// exit prints the report and ends the program, since the goroutines of killed processes never end.
func (w *world) exit() {
	err := w.trace.Flush()
	w.report.Trace = w.digest.Sum64()
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(w.report)
	}
	if err != nil {
		panic(err)
	}
	os.Exit(0)
}

// must is for what no fault can make fail.
func (w *world) must(err error) {
	if err != nil {
		w.fail("the simulation itself has failed: %v", err)
	}
}

// collectGarbage does so at moments that the run alone decides, and while no goroutine can run.
func (w *world) collectGarbage() {
	const linesApart = 20_000
	for collected := 0; ; time.Sleep(100 * time.Millisecond) {
		if w.lines-collected > linesApart {
			synctest.Wait()
			runtime.GC()
			collected = w.lines
		}
	}
}

// await waits for a state that the cluster must reach by itself.
func (w *world) await(state string, isReached func() bool) {
	const patience = 10 * time.Minute
	for start := w.now(); !isReached(); time.Sleep(min(10*time.Millisecond+(w.now()-start)/4, 5*time.Second)) {
		if w.now()-start > patience {
			w.fail("%v without faults were not enough for this: %s", patience, state)
		}
	}
}

// logger writes what a process logs into the trace.
func (w *world) logger(name string) *slog.Logger {
	return slog.New(slog.NewTextHandler(logWriter{w, name}, nil))
}

type logWriter struct {
	*world
	name string
}

func (l logWriter) Write(line []byte) (int, error) {
	l.note("%s logs %s", l.name, line[:len(line)-1])
	return len(line), nil
}

func chance(p float64) bool { return rand.Float64() < p }

func oneOf[T any](choices ...T) T { return choices[rand.N(len(choices))] }

// between returns a time that is as likely to be of one order of magnitude as of another.
func between(least, most time.Duration) time.Duration {
	return time.Duration(float64(least) * math.Pow(float64(most)/float64(least), rand.Float64()))
}
