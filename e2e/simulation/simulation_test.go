//go:build linux

package simulation

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

var (
	faultCount = flag.Int("faults", 1000, "how many faults TestSimulation injects at least, in runs of one seed after another")
	firstSeed  = flag.Uint64("seed", 1, "the seed of the first run")
	tracePath  = flag.String("trace-file", "", "a file for the trace of the last run")
	isRun      = flag.Bool("one-run", false, "be the run of one seed, on the seeded runtime; TestSimulation passes this")
)

const (
	// memoryFolder is a tmpfs on every Linux.
	memoryFolder = "/dev/shm"
	// A run that takes more than these has a goroutine that never blocks.
	runTimeout = 2 * time.Minute
	runMemory  = 3 << 30
)

// TestSimulation also checks that its first run replays.
func TestSimulation(t *testing.T) {
	if *isRun {
		beRun(t)
	}
	program := build(t, nil)
	faults, work := counts{}, counts{}
	var first report
	seed := *firstSeed
	for ; faults.total() < *faultCount && !t.Failed(); seed++ {
		r := runSeed(t, program, seed)
		if r.Failure != "" {
			t.Errorf("seed %d: %s\nreplay it with: go test ./e2e/simulation -run TestSimulation -seed %[1]d -faults 1 -trace-file /tmp/trace", seed, r.Failure)
		}
		if seed == *firstSeed {
			first = r
		}
		faults.add(r.Faults)
		work.add(r.Work)
	}
	t.Logf("%d faults in %d runs:\n%v\nunder this work:\n%v", faults.total(), seed-*firstSeed, faults, work)
	t.Run("one seed gives one trace", func(t *testing.T) {
		if *tracePath != "" {
			t.Skip("it would replace the trace")
		}
		if again := runSeed(t, program, *firstSeed); again.Trace != first.Trace {
			t.Errorf("the traces of seed %d have the digests %x and %x", *firstSeed, first.Trace, again.Trace)
		}
	})
}

func (c counts) String() string {
	var lines strings.Builder
	for _, name := range slices.Sorted(maps.Keys(c)) {
		fmt.Fprintf(&lines, "%8d %s\n", c[name], name)
	}
	return lines.String()
}

// runSeed gives each run a process, so that none leaves anything to the next. A crash is a failure like any other.
func runSeed(t *testing.T, program string, seed uint64, env ...string) (r report) {
	dir, err := os.MkdirTemp(memoryFolder, "scand-simulation")
	if err != nil {
		skipUnlessCI(t, err.Error())
	}
	defer os.RemoveAll(dir)
	ctx, cancel := context.WithTimeout(t.Context(), runTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, "-test.run=^TestSimulation$", "-one-run", fmt.Sprint("-seed=", seed))
	if *tracePath != "" {
		path, err := filepath.Abs(*tracePath)
		fixture.Must(t, err)
		cmd.Args = append(cmd.Args, "-trace-file="+path)
	}
	var problems bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &problems
	cmd.Env = slices.Concat(env, []string{"GOMAXPROCS=1", "GOGC=off", "TZ=UTC"})
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGQUIT) } // which prints the goroutines
	out, err := cmd.Output()
	if err != nil {
		return report{Failure: fmt.Sprintf("%v\n%s%.4000s", err, out, &problems)}
	}
	fixture.Must(t, json.Unmarshal(out, &r))
	return r
}

// beRun does not return.
func beRun(t *testing.T) {
	fixture.Must(t, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: runMemory, Max: runMemory}))
	trace := io.Discard
	if *tracePath != "" {
		file, err := os.Create(*tracePath)
		fixture.Must(t, err)
		trace = file
	}
	cryptotest.SetGlobalRandom(t, *firstSeed)
	synctest.Test(t, func(t *testing.T) {
		if !seedRuntime(*firstSeed) {
			t.Fatal("-one-run needs the seeded runtime")
		}
		newWorld(trace).run()
	})
}
