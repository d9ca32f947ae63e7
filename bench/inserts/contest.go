package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
)

// contest compares the commits a second of the working tree with those of an earlier release.
type contest struct {
	against        string // a commit
	clients, nodes int
	length         time.Duration
	out            io.Writer
}

// crowd is some clients, and the Go clients that they share.
type crowd struct {
	name                 string
	clients, connections int
}

type score struct {
	commits            int64
	elapsed, processor time.Duration
}

func (s score) rate() float64 { return float64(s.commits) / s.elapsed.Seconds() }

func (s score) cost() string { return markdown.Millis(s.processor / time.Duration(max(1, s.commits))) }

func (c *contest) run(ctx context.Context, scratch string) error {
	repository, err := output(ctx, ".", "git", "rev-parse", "--show-toplevel")
	if err != nil {
		return err
	}
	source, err := checkOut(ctx, repository, c.against, scratch)
	if err != nil {
		return err
	}
	var releases [2]release
	for i, dir := range []string{source, repository} {
		if releases[i], err = build(ctx, dir, filepath.Join(scratch, strconv.Itoa(i))); err != nil {
			return err
		}
	}
	rows := [][]string{{"Clients", "commits/s at " + c.against, "commits/s now", "ratio", "processor ms a commit at " + c.against, "now"}}
	for _, w := range []crowd{
		{"1", 1, 1},
		{fmt.Sprint(c.clients, " that share a Go client"), c.clients, 1},
		{fmt.Sprint(c.clients, " with a connection each"), c.clients, c.clients},
	} {
		var scores [2]score
		for i, r := range releases {
			if scores[i], err = c.measure(ctx, r, w, scratch); err != nil {
				return err
			}
		}
		then, now := scores[0], scores[1]
		rows = append(rows, []string{
			w.name, fmt.Sprintf("%.0f", then.rate()), fmt.Sprintf("%.0f", now.rate()), fmt.Sprintf("%.2f×", now.rate()/then.rate()), then.cost(), now.cost(),
		})
	}
	markdown.Table(c.out, fmt.Sprintf("Inserts into one table (nodes: %d, replicas: %d)", c.nodes, c.replicas()), rows)
	return nil
}

func (c *contest) replicas() int { return min(2, c.nodes) }

// measure runs a release's clients on a new cluster of its own nodes.
func (c *contest) measure(ctx context.Context, r release, w crowd, scratch string) (s score, _ error) {
	dir, err := os.MkdirTemp(scratch, "cluster")
	if err != nil {
		return s, err
	}
	var nodes []*node
	defer func() {
		for _, n := range slices.Backward(nodes) {
			s.processor += n.stop()
		}
	}()
	url := ""
	for i := range c.nodes {
		n, err := r.start(ctx, filepath.Join(dir, fmt.Sprint("node", i)), url)
		if err != nil {
			return s, err
		}
		nodes = append(nodes, n)
		url = nodes[0].url
	}
	clients := exec.CommandContext(ctx, filepath.Join(string(r), "clients"), "-server", url, "-time", c.length.String(),
		"-clients", strconv.Itoa(w.clients), "-connections", strconv.Itoa(w.connections), "-replicas", strconv.Itoa(c.replicas()))
	clients.Stderr = os.Stderr
	printed, err := clients.Output()
	if err != nil {
		return s, fmt.Errorf("the clients have failed: %w", err)
	}
	s.processor = processorTime(clients)
	_, err = fmt.Sscan(string(printed), &s.commits, &s.elapsed)
	return s, err
}
