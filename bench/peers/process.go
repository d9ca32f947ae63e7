package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// binaries is the folder of the programs that are built for a run.
type binaries string

func (b binaries) path(name string) string { return filepath.Join(string(b), name) }

func (b binaries) build(ctx context.Context, withScand bool) error {
	log.Print("building")
	if _, err := os.Stat(clickHouseScript); err != nil {
		return fmt.Errorf("run this from bench/peers: %w", err)
	}
	if _, err := execute(command(ctx, "go", "build", "-o", b.path("duckdb"), "./duckdb")); err != nil || !withScand {
		return err
	}
	build := command(ctx, "go", "build", "-C", repository, "-o", string(b), "./cmd/frontend", "./cmd/scand")
	build.Env = append(build.Env, "CGO_ENABLED=0")
	_, err := execute(build)
	return err
}

// command leaves out the variables that could point scand at the user's own data.
func command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "NATS_") || strings.HasPrefix(v, "SCAND_DATA=")
	})
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	return cmd
}

// usage is what a whole process took.
type usage struct {
	WallMillis float64
	PeakBytes  int64
}

// exited is a process that has succeeded.
type exited struct {
	usage
	stdout, stderr []byte
}

// execute keeps the standard output, unless the command has a place for it.
func execute(cmd *exec.Cmd) (exited, error) {
	var stdout, stderr bytes.Buffer
	cmd.Stderr = &stderr
	if cmd.Stdout == nil {
		cmd.Stdout = &stdout
	}
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return exited{}, fmt.Errorf("%s: %w: %s", filepath.Base(cmd.Path), err, bytes.TrimSpace(stderr.Bytes()))
	}
	u := usage{WallMillis: time.Since(start).Seconds() * 1000, PeakBytes: peakOf(cmd)}
	return exited{usage: u, stdout: stdout.Bytes(), stderr: stderr.Bytes()}, nil
}

// peakOf returns the most bytes that a process had resident, once it has ended. Linux
// counts the parent's peak as the child's too, so no engine runs in this process.
func peakOf(cmd *exec.Cmd) int64 {
	if r, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok {
		return r.Maxrss << 10
	}
	return 0
}
