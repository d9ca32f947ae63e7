package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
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
		if err := errors.Join(awaitNodes(ctx, r, 1), loadRandom(ctx, r, 3, b.rows/2)); err != nil {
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

// confine moves all threads of this process to one CPU.
func confine(ctx context.Context, cpu int) error {
	if out, err := exec.CommandContext(ctx, "taskset", "-a", "-p", "-c", fmt.Sprint(cpu), fmt.Sprint(os.Getpid())).CombinedOutput(); err != nil {
		return fmt.Errorf("taskset: %w: %s", err, out)
	}
	return nil
}
