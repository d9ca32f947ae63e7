package rig

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/scand-db/scand/internal/sys/command"
)

// Benchmark is the body of a command. It may keep what it likes in the folder scratch.
type Benchmark func(ctx context.Context, scratch string, r command.Resources) error

// Main adds the flags that all benchmarks have, parses the command line, sets the
// runtime up as scand does, and returns the benchmark's exit status.
func Main(name string, b Benchmark) int {
	var r command.Resources
	dir := flag.String("dir", os.TempDir(), "keep the stores in a new folder under `DIR`, which is removed at the end")
	flag.IntVar(&r.Threads, "threads", 0, "compute on `N` threads (default: all cores)")
	flag.Parse()
	err := r.Apply()
	if flag.NArg() > 0 {
		err = fmt.Errorf("unexpected argument %q", flag.Arg(0))
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		return 2
	}
	if err := b.runUnder(*dir, r); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		return 1
	}
	return 0
}

func (b Benchmark) runUnder(dir string, r command.Resources) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	scratch, err := os.MkdirTemp(dir, "scand-bench-")
	if err != nil {
		return err
	}
	return errors.Join(b(ctx, scratch, r), os.RemoveAll(scratch))
}

// CountFlag adds a flag for a number of at least 1, whose default is *n.
func CountFlag(n *int, name, usage string) { flag.Var((*count)(n), name, usage) }

type count int

func (c *count) String() string { return strconv.Itoa(int(*c)) }

func (c *count) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return errors.New("write a whole number of at least 1")
	}
	*c = count(n)
	return nil
}
