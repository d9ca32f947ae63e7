package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"

	"github.com/dustin/go-humanize"
	"github.com/jackc/pgx/v5"
	"github.com/shirou/gopsutil/v3/process"

	"github.com/scand-db/scand/bench/internal/markdown"
)

const (
	// asFrontend, in the environment, makes this program the command frontend.
	asFrontend     = "SCAND_BENCH_FRONTEND"
	frontendMemory = 256 << 20
)

// frontend is a process of its own, as PostgreSQL is, with an embedded node.
type frontend struct {
	process        *exec.Cmd
	postgres, http string // URLs
}

var serving = regexp.MustCompile(`postgres://(\S+)/; (http://\S+/)`)

func startFrontend(ctx context.Context, dir string, threads int) (*frontend, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	f := &frontend{process: exec.CommandContext(ctx, self, "--data", dir, "--memory", humanize.IBytes(frontendMemory), "--threads", strconv.Itoa(threads),
		"serve", "--postgres", "127.0.0.1:0", "--http", "127.0.0.1:0")}
	f.process.Env = append(os.Environ(), asFrontend+"=1")
	stderr, err := f.process.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := f.process.Start(); err != nil {
		return nil, err
	}
	said := ""
	for lines := bufio.NewScanner(stderr); lines.Scan(); said += lines.Text() {
		if found := serving.FindStringSubmatch(lines.Text()); found != nil {
			f.postgres, f.http = "postgres://bench@"+found[1]+"/scand?sslmode=disable", found[2]
			go func() { _, _ = io.Copy(os.Stderr, stderr) }() // until the process ends
			return f, nil
		}
	}
	f.stop()
	return nil, fmt.Errorf("the frontend has not started: %s", said)
}

func (f *frontend) stop() {
	_ = f.process.Process.Signal(syscall.SIGTERM) // it may have ended already
	_ = f.process.Wait()                          // and has then said why
}

func (f *frontend) resident(ctx context.Context) (string, error) {
	p := process.Process{Pid: int32(f.process.Process.Pid)}
	info, err := p.MemoryInfoWithContext(ctx)
	if err != nil {
		return "", err
	}
	return humanize.IBytes(info.RSS), nil
}

// reportConnections has each connection prepare and run a query, and stay open.
func (b *benchmark) reportConnections(ctx context.Context, f *frontend) error {
	before, err := f.resident(ctx)
	if err != nil {
		return err
	}
	for n := range b.connections {
		conn, err := pgx.Connect(ctx, f.postgres)
		if err != nil {
			return err
		}
		defer func() { _ = conn.Close(ctx) }() // a failure would show in the steps that follow
		if err := successor.check(ctx, conn, n); err != nil {
			return err
		}
	}
	after, err := f.resident(ctx)
	if err != nil {
		return err
	}
	markdown.Table(b.out, "Resident memory of the frontend, with --memory "+humanize.IBytes(frontendMemory), [][]string{
		{"open connections", "resident"}, {"0", before}, {humanize.Comma(int64(b.connections)), after},
	})
	return nil
}
