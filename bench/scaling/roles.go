package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"github.com/scand-db/scand/bench/internal/rig"
	frontend "github.com/scand-db/scand/internal/frontend/cli"
	node "github.com/scand-db/scand/internal/node/cli"
)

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
	switch role {
	case "scand":
		os.Exit(node.Main())
	case "frontend":
		os.Exit(frontend.Main())
	case "nats":
		exit(hostNATS(os.Args[1]))
	case "catalog":
		exit(useCatalog(context.Background(), os.Args[1], os.Args[2], os.Args[3]))
	}
	for {
		runtime.Gosched()
	}
}

func exit(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// newRole returns the command of another process, run through a wrapper if there is one.
// Once started, it runs until stop or its own end.
func newRole(ctx context.Context, wrapper []string, role string, args ...string) (_ *exec.Cmd, stop func(), _ error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	line := slices.Concat(wrapper, []string{self}, args)
	cmd := exec.CommandContext(ctx, line[0], line[1:]...)
	cmd.Env, cmd.Stderr = []string{roleVariable + "=" + role}, os.Stderr
	input, err := cmd.StdinPipe()
	return cmd, func() {
		_ = input.Close()
		_ = cmd.Wait() // a node that has failed has failed the queries
	}, err
}

// startRole runs a process on one CPU until stop.
func startRole(ctx context.Context, cpu int, role string, args ...string) (stop func(), _ error) {
	cmd, stop, err := newRole(ctx, []string{"taskset", "-c", fmt.Sprint(cpu)}, role, args...)
	if err != nil {
		return nil, err
	}
	return stop, cmd.Start()
}

func awaitNodes(ctx context.Context, r *rig.Rig, count int) error {
	ctx, cancel := context.WithTimeoutCause(ctx, time.Minute, errors.New("a node did not start"))
	defer cancel()
	for ; ; time.Sleep(20 * time.Millisecond) {
		if states, err := r.Nodes(ctx); err != nil || len(states) >= count {
			return err
		}
	}
}
