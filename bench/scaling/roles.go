package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"

	"github.com/scand-db/scand/internal/node/cli"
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
