// Package postgres runs Debian's PostgreSQL on loopback, for tests and benchmarks to compare with.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// ErrMissing says that there is no server to run.
var ErrMissing = errors.New("PostgreSQL is not installed (apt install postgresql)")

// Server is a new cluster, in which the user postgres needs no password.
type Server struct {
	Port    int
	dir     string
	process *exec.Cmd
}

// URL returns how to connect.
func (s *Server) URL() string {
	return fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres?sslmode=disable", s.Port)
}

// Start makes a cluster in a temporary folder, and runs it with settings such as "work_mem=64MB".
func Start(ctx context.Context, settings ...string) (_ *Server, err error) {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // the pattern is well formed
	if len(found) == 0 {
		return nil, ErrMissing
	}
	bin := filepath.Dir(found[len(found)-1])
	ports, err := fixture.Ports(1)
	if err != nil {
		return nil, err
	}
	s := &Server{Port: ports[0]}
	if s.dir, err = os.MkdirTemp("", "postgres"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.Stop()
		}
	}()
	as, err := owner(s.dir)
	if err != nil {
		return nil, err
	}
	initdb := exec.CommandContext(ctx, filepath.Join(bin, "initdb"), "-D", s.dir, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	initdb.Dir, initdb.SysProcAttr = s.dir, as
	if out, err := initdb.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("initdb: %w\n%s", err, out)
	}
	args := []string{"-D", s.dir, "-h", "127.0.0.1", "-p", strconv.Itoa(s.Port), "-k", "", "-F"}
	for _, setting := range settings {
		args = append(args, "-c", setting)
	}
	process := exec.Command(filepath.Join(bin, "postgres"), args...)
	process.Dir, process.SysProcAttr = s.dir, as
	if err := process.Start(); err != nil {
		return nil, err
	}
	s.process = process
	return s, s.awaitReady(ctx)
}

// owner gives a folder to an ordinary user if this process is root's, as whom PostgreSQL does not run.
func owner(dir string) (*syscall.SysProcAttr, error) {
	if os.Getuid() != 0 {
		return nil, nil
	}
	u, err := user.Lookup("postgres")
	if err != nil {
		return nil, err
	}
	uid, badUser := strconv.Atoi(u.Uid)
	gid, badGroup := strconv.Atoi(u.Gid)
	if err := errors.Join(badUser, badGroup); err != nil {
		return nil, err
	}
	return &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}, os.Chown(dir, uid, gid)
}

func (s *Server) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for {
		conn, err := pgconn.Connect(ctx, s.URL())
		if err == nil {
			return conn.Close(ctx)
		}
		if ctx.Err() != nil {
			return fmt.Errorf("PostgreSQL has not started: %w", err)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// Stop ends the server without a checkpoint, and removes its data.
func (s *Server) Stop() {
	if s.process != nil {
		_ = s.process.Process.Signal(syscall.SIGQUIT) // it may have ended already
		_ = s.process.Wait()                          // and its status says nothing then
	}
	_ = os.RemoveAll(s.dir) // a temporary folder may be left
}
