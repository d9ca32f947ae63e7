// Package clients tests scand with other people's programs. The test binary stands in for the frontend.
package clients

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/scand-db/scand/internal/frontend/cli"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/postgres"
)

const (
	// patience bounds every wait. Only a test that fails takes this long.
	patience = 2 * time.Minute
	// debianPython is the one that sees Debian's packages.
	debianPython = "/usr/bin/python3"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"frontend": func() {
		// The server ends with its test, which holds the other end of this pipe.
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin)
			os.Exit(1)
		}()
		os.Exit(cli.Main())
	}})
}

// need skips a test for lack of something, or in CI fails it.
func need(t *testing.T, what string, err error) {
	t.Helper()
	switch {
	case err == nil:
	case os.Getenv("CI") == "true":
		t.Fatalf("%s is missing: %v", what, err)
	default:
		t.Skipf("%s is missing: %v", what, err)
	}
}

// server is a frontend with data of its own and no users.
type server struct {
	t    *testing.T
	port string
	// env is added to that of each client.
	env []string
}

var announced = regexp.MustCompile(`postgres://127\.0\.0\.1:(\d+)`)

// serve starts a server, with any further flags of serve.
func serve(t *testing.T, flags ...string) *server {
	t.Helper()
	args := []string{"--data", t.TempDir(), "--memory", "256MiB", "--threads", "2", "serve", "--postgres", "127.0.0.1:0"}
	process := exec.Command("frontend", append(args, flags...)...)
	_, err := process.StdinPipe()
	fixture.Must(t, err)
	stderr, err := process.StderrPipe()
	fixture.Must(t, err)
	fixture.Must(t, process.Start())
	port, ended := make(chan string, 1), make(chan struct{})
	go func() {
		defer close(ended)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			t.Log(lines.Text())
			if found := announced.FindStringSubmatch(lines.Text()); found != nil {
				port <- found[1]
			}
		}
	}()
	t.Cleanup(func() {
		_ = process.Process.Signal(syscall.SIGTERM)
		<-ended
		if err := process.Wait(); err != nil {
			t.Errorf("the server: %v", err)
		}
	})
	select {
	case p := <-port:
		return &server{t: t, port: p}
	case <-ended:
	case <-time.After(patience):
	}
	t.Fatal("the server has not started")
	return nil
}

// startPostgres starts the real one.
func startPostgres(t *testing.T) *postgres.Server {
	t.Helper()
	s, err := postgres.Start(t.Context(), "shared_buffers=16MB")
	if errors.Is(err, postgres.ErrMissing) {
		need(t, "postgres", err)
	}
	fixture.Must(t, err)
	t.Cleanup(s.Stop)
	return s
}

func (s *server) url() string {
	return fmt.Sprintf("postgres://analyst@127.0.0.1:%s/scand?sslmode=disable", s.port)
}

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	fixture.Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// execute runs a script, which must succeed.
func (s *server) execute(script string) {
	s.t.Helper()
	_, err := connect(s.t, s.url()).Exec(s.t.Context(), script)
	fixture.Must(s.t, err)
}

// try runs a client that finds the server through PGHOST and the like, and returns all that it prints.
func (s *server) try(stdin, program string, args ...string) (string, error) {
	s.t.Helper()
	_, err := exec.LookPath(program)
	need(s.t, program, err)
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	client := exec.CommandContext(ctx, program, args...)
	client.Env = append(os.Environ(), "PGHOST=127.0.0.1", "PGPORT="+s.port, "PGUSER=analyst", "PGDATABASE=scand", "LC_ALL=C.UTF-8", "TZ=UTC")
	client.Env = append(client.Env, s.env...)
	client.Stdin = strings.NewReader(stdin)
	out, err := client.CombinedOutput()
	return string(out), err
}

// run is try for a client that must succeed.
func (s *server) run(stdin, program string, args ...string) string {
	s.t.Helper()
	out, err := s.try(stdin, program, args...)
	if err != nil {
		s.t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return out
}

// psql runs a script, and goes on after errors unless that sets ON_ERROR_STOP.
func (s *server) psql(script string, flags ...string) string {
	s.t.Helper()
	return s.run(script, "psql", append([]string{"-X", "-w"}, flags...)...)
}

// python runs a file that needs some modules.
func (s *server) python(path string, modules ...string) string {
	s.t.Helper()
	const lacksAny = "import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
	need(s.t, strings.Join(modules, " or "), exec.Command(debianPython, append([]string{"-c", lacksAny}, modules...)...).Run())
	return s.run("", debianPython, "-B", path)
}
