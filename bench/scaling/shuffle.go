package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shirou/gopsutil/v3/process"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
)

const (
	// nodeMemory lets a lone node hold all its groups. Many nodes take about as much together.
	nodeMemory = "2GB"
	// warmRuns grow the heap of a node with few rows to the size at which it stays.
	warmRuns = 2
)

var groupings = []query{
	{"a group for each row", "SELECT c1, c2, count(*), sum(c0) FROM t GROUP BY c1, c2 ORDER BY 4 DESC, 1, 2 LIMIT 10"},
	{"half the rows in one group", "SELECT CASE WHEN c0 < 512 THEN 0 ELSE c1 END AS k, count(*), max(c2) FROM t GROUP BY k ORDER BY 2 DESC, 1 LIMIT 10"},
}

// shuffle measures who does the work of a large grouping, as nodes are added. Each node and
// the frontend is a process, so their processor times can be told apart though they share cores.
// The smaller tables show what a node spends whatever its rows.
func (b *benchmark) shuffle(ctx context.Context) error {
	for _, times := range []int{1, 4, 16} {
		if err := b.shuffleRows(ctx, b.rows/3*times); err != nil {
			return err
		}
	}
	return nil
}

func (b *benchmark) shuffleRows(ctx context.Context, rows int) error {
	table := [][]string{{"Grouping", "Nodes", "Frontend, CPU ms", "Busiest node, CPU ms", "Of one node", "Sent, kB", "Exchanged, MB"}}
	var first []groupingRun
	for _, nodes := range b.teams {
		runs, err := b.groupOn(ctx, nodes, rows)
		if err != nil {
			return err
		}
		if first == nil {
			first = runs
		}
		for i, run := range runs {
			if run.answer != first[i].answer {
				return fmt.Errorf("%s: %d nodes answer\n%sand one\n%s", groupings[i].name, nodes, run.answer, first[i].answer)
			}
			table = append(table, []string{
				groupings[i].name, fmt.Sprint(nodes), markdown.Millis(run.frontend), markdown.Millis(run.busiest), markdown.Ratio(run.busiest, first[i].busiest),
				fmt.Sprintf("%.1f", float64(run.Sent)/1e3), fmt.Sprintf("%.1f", float64(run.Exchanged)/1e6),
			})
		}
	}
	slices.SortStableFunc(table[1:], func(a, b []string) int { return strings.Compare(a[0], b[0]) })
	markdown.Table(b.out, fmt.Sprintf("Grouping %d rows, for each run", rows), table)
	return nil
}

type groupingRun struct {
	Sent      int64 `json:"bytes_sent"`
	Exchanged int64 `json:"bytes_exchanged"`

	answer            string
	frontend, busiest time.Duration
}

func (b *benchmark) groupOn(ctx context.Context, count, rows int) (runs []groupingRun, _ error) {
	r, err := b.cluster(ctx, fmt.Sprint("shuffle", count, "-", rows), rig.Shape{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	url := r.Conn().ConnectedUrl()
	var nodes []*process.Process
	for i := range count {
		name := fmt.Sprint("node", i)
		cmd, stop, err := newRole(ctx, nil, "scand", "--name", name, "--disk", filepath.Join(r.Dir, name), "--server", url,
			"--memory", nodeMemory, "--hand-back", "never", "--metrics", "off", "--log-level", "warn")
		if err != nil {
			return nil, err
		}
		if err := cmd.Start(); err != nil {
			return nil, err
		}
		defer stop()
		nodes = append(nodes, &process.Process{Pid: int32(cmd.Process.Pid)})
	}
	if err := awaitNodes(ctx, r, count); err != nil {
		return nil, err
	}
	if err := loadRandom(ctx, r, 3, rows); err != nil {
		return nil, err
	}
	for _, q := range groupings {
		run, err := b.measureGrouping(ctx, url, q, nodes)
		if err != nil {
			return nil, err
		}
		runs = append(runs, run)
	}
	return runs, nil
}

// measureGrouping runs a query to warm the nodes up, and then takes the mean of more runs.
func (b *benchmark) measureGrouping(ctx context.Context, url string, q query, nodes []*process.Process) (run groupingRun, _ error) {
	for range min(warmRuns, b.runs) {
		if _, err := run.ask(ctx, url, q); err != nil {
			return run, err
		}
	}
	before, err := cpuTimes(nodes)
	if err != nil {
		return run, err
	}
	for range b.runs {
		cmd, err := run.ask(ctx, url, q)
		if err != nil {
			return run, err
		}
		run.frontend += (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()) / time.Duration(b.runs)
	}
	after, err := cpuTimes(nodes)
	for i := range after {
		run.busiest = max(run.busiest, (after[i]-before[i])/time.Duration(b.runs))
	}
	return run, err
}

func (run *groupingRun) ask(ctx context.Context, url string, q query) (*exec.Cmd, error) {
	cmd, _, err := newRole(ctx, nil, "frontend", "--server", url, "--memory", nodeMemory, "query", "--stats", q.text)
	if err != nil {
		return nil, err
	}
	var stats strings.Builder
	cmd.Stderr = &stats
	answer, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", q.name, err, &stats)
	}
	run.answer = string(answer)
	return cmd, json.Unmarshal([]byte(stats.String()), run)
}

func cpuTimes(processes []*process.Process) (times []time.Duration, _ error) {
	for _, p := range processes {
		t, err := p.Times()
		if err != nil {
			return nil, err
		}
		times = append(times, time.Duration((t.User+t.System)*float64(time.Second)))
	}
	return times, nil
}
