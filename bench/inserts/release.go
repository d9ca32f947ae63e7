package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"
)

const clientsPackage = "./bench/inserts/clients"

// release is a folder with the programs scand and clients.
type release string

// output runs a program in a folder, and returns what it has printed.
func output(ctx context.Context, dir, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	printed, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w", program, args[0], err)
	}
	return strings.TrimSpace(string(printed)), nil
}

func build(ctx context.Context, source, into string) (release, error) {
	_, err := output(ctx, source, "go", "build", "-o", into+string(filepath.Separator), "./cmd/scand", clientsPackage)
	return release(into), err
}

// checkOut returns a folder with the source of a commit, and with today's clients. The folder
// is the same each time, so that Go's cache serves the next build.
func checkOut(ctx context.Context, repository, commit, scratch string) (string, error) {
	hash, err := output(ctx, repository, "git", "rev-parse", "--verify", "--end-of-options", commit+"^{commit}")
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	source, archive := filepath.Join(cache, "scand-releases", hash+"-source"), filepath.Join(scratch, "source.tar")
	if err := errors.Join(os.RemoveAll(source), os.MkdirAll(source, 0o750)); err != nil {
		return "", err
	}
	if _, err := output(ctx, repository, "git", "archive", "--output", archive, hash); err != nil {
		return "", err
	}
	if _, err := output(ctx, source, "tar", "-xf", archive); err != nil {
		return "", err
	}
	clients := filepath.Join(source, clientsPackage)
	if err := os.RemoveAll(clients); err != nil {
		return "", err
	}
	return source, os.CopyFS(clients, os.DirFS(filepath.Join(repository, clientsPackage)))
}

// node is a running scand.
type node struct {
	process *exec.Cmd
	url     string
}

var ready = regexp.MustCompile(`ready.* url=(\S+)`)

// start runs a node that joins the NATS server at url, or hosts one if that is empty.
func (r release) start(ctx context.Context, dir, url string) (*node, error) {
	args := []string{"--name", filepath.Base(dir), "--disk", dir, "--memory", "512MiB", "--metrics", "off", "--server", url}
	if url == "" {
		args = append(args[:len(args)-2], "--listen", "127.0.0.1:0")
	}
	n := &node{process: exec.CommandContext(ctx, filepath.Join(string(r), "scand"), args...)}
	log, err := n.process.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := n.process.Start(); err != nil {
		return nil, err
	}
	said := ""
	for lines := bufio.NewScanner(log); lines.Scan(); said += lines.Text() {
		if found := ready.FindStringSubmatch(lines.Text()); found != nil {
			n.url = strings.Trim(found[1], `"`)
			go func() { _, _ = io.Copy(io.Discard, log) }() // until the process ends
			return n, nil
		}
	}
	n.stop()
	return nil, fmt.Errorf("a node has not started: %s", said)
}

// stop returns the processor time that the node has taken.
func (n *node) stop() time.Duration {
	_ = n.process.Process.Signal(syscall.SIGTERM) // it may have ended already
	_ = n.process.Wait()                          // and the clients have then failed
	return processorTime(n.process)
}

func processorTime(ended *exec.Cmd) time.Duration {
	return ended.ProcessState.UserTime() + ended.ProcessState.SystemTime()
}
