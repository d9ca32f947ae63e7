package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/node/cli"
	"github.com/scand-db/scand/internal/sys/machine"
)

const (
	// busyProcesses take the node's CPU.
	busyProcesses = 7
	// settling lets a node measure its load a few times.
	settling = time.Second
)

// handBack compares two nodes on one CPU, of which one may hand blocks back to the
// frontend on another.
func (b *benchmark) handBack(ctx context.Context) error {
	cpus := machine.OwnSeat().CPUs
	if len(cpus) < 2 {
		return errors.New("it takes Linux and two CPUs")
	}
	nodeCPU := cpus[0]
	var rigs []*rig.Rig
	for _, when := range []string{"never", "auto"} {
		r, err := b.cluster(ctx, when, rig.Shape{})
		if err != nil {
			return err
		}
		defer r.Close()
		stop, err := startRole(ctx, nodeCPU, "scand", "--name", when, "--disk", filepath.Join(r.Dir, "disk"), "--server", r.Conn().ConnectedUrl(),
			"--hand-back", when, "--metrics", "off", "--log-level", "warn")
		if err != nil {
			return err
		}
		defer stop()
		if err := errors.Join(awaitNode(ctx, r), loadRandom(ctx, r, 3, b.rows/2)); err != nil {
			return err
		}
		rigs = append(rigs, r)
	}
	if err := confine(ctx, cpus[1]); err != nil {
		return err
	}
	table := [][]string{{"Scan", "Busy processes", "never, ms", "auto, ms", "Gain"}}
	for _, busy := range []int{0, busyProcesses} {
		rows, err := b.compareBeside(ctx, nodeCPU, busy, rigs)
		if err != nil {
			return err
		}
		table = append(table, rows...)
	}
	markdown.Table(b.out, fmt.Sprintf("Handing back, on %d rows: the node shares one CPU with busy processes, and the frontend and NATS have another", b.rows/2), table)
	return nil
}

func awaitNode(ctx context.Context, r *rig.Rig) error {
	ctx, cancel := context.WithTimeoutCause(ctx, time.Minute, errors.New("the node did not start"))
	defer cancel()
	for ; ; time.Sleep(20 * time.Millisecond) {
		if states, err := r.Nodes(ctx); err != nil || len(states) > 0 {
			return err
		}
	}
}

func (b *benchmark) compareBeside(ctx context.Context, cpu, busy int, rigs []*rig.Rig) (rows [][]string, _ error) {
	for range busy {
		stop, err := startRole(ctx, cpu, "spin")
		if err != nil {
			return nil, err
		}
		defer stop()
	}
	time.Sleep(settling)
	for _, q := range []query{sums, groups, text} {
		t, err := rig.Compare(ctx, q.text, b.runs, rigs...)
		if err != nil {
			return nil, err
		}
		rows = append(rows, []string{q.name, fmt.Sprint(busy), markdown.Millis(t[0].Median), markdown.Millis(t[1].Median), markdown.Ratio(t[0].Median, t[1].Median)})
	}
	return rows, nil
}

// roleVariable makes this program one of the benchmark's other processes.
const roleVariable = "SCAND_BENCH_ROLE"

// playRole returns only in the benchmark's own process. The others end when their
// standard input does, so that none outlives it.
func playRole() {
	role := os.Getenv(roleVariable)
	if role == "" {
		return
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	if role == "scand" {
		os.Exit(cli.Main())
	}
	for {
		runtime.Gosched()
	}
}

// startRole runs a process on one CPU until stop.
func startRole(ctx context.Context, cpu int, role string, args ...string) (stop func(), _ error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, "taskset", append([]string{"-c", fmt.Sprint(cpu), self}, args...)...)
	cmd.Env, cmd.Stderr = []string{roleVariable + "=" + role}, os.Stderr
	input, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	return func() {
		_ = input.Close()
		_ = cmd.Wait() // a node that has failed has failed the queries
	}, cmd.Start()
}

// confine moves all threads of this process to one CPU.
func confine(ctx context.Context, cpu int) error {
	if out, err := exec.CommandContext(ctx, "taskset", "-a", "-p", "-c", fmt.Sprint(cpu), fmt.Sprint(os.Getpid())).CombinedOutput(); err != nil {
		return fmt.Errorf("taskset: %w: %s", err, out)
	}
	return nil
}
