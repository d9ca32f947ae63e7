package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

var (
	historySeed  = flag.Uint64("history.seed", 1, "the seed of the first history")
	historyCount = flag.Uint64("history.count", 3, "how many histories to run")
	historySteps = flag.Int("history.steps", 100, "the steps of each history")
)

// TestHistoriesAgreeWithDuckDB runs random changes over the PostgreSQL port, with compactions,
// kills and a reader beside them. Odd seeds run embedded, and even ones on a daemon.
func TestHistoriesAgreeWithDuckDB(t *testing.T) {
	bin := built(t)
	var steps, kills, reads int64
	for seed := *historySeed; seed < *historySeed+*historyCount; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := &player{T: t, Rand: rand.New(rand.NewPCG(seed, 0)), steps: newHistory(seed, *historySteps)}
			p.askDuckDB(bin)
			p.server = startHistoryServer(t, bin, seed%2 == 0)
			p.play()
			steps += int64(len(p.steps))
			kills += p.kills
			reads += p.reads.Load()
		})
	}
	t.Logf("%d steps, %d kills, %d concurrent reads", steps, kills, reads)
}

// verdict is what DuckDB makes of a step.
type verdict struct {
	fails  bool
	state  string // the answer to stateQuery
	probes []string
}

const (
	noTable   = "no table"
	readEvery = 50 * time.Millisecond
)

// player runs a history on scand.
type player struct {
	*testing.T
	*rand.Rand
	steps    []step
	verdicts []verdict
	server   *historyServer
	conn     *pgconn.PgConn
	kills    int64

	at      atomic.Int64 // the step that is running
	outages atomic.Int64 // odd during one
	reads   atomic.Int64
}

func (p *player) askDuckDB(bin binaries) {
	var statements []string
	for _, s := range p.steps {
		statements = slices.Concat(statements, s.duckDB, []string{stateQuery}, s.probes)
	}
	replies, _, err := converse(command(p.Context(), bin.path("duckdb"), ""), []string{"SET threads = 1"}, statements)
	if err != nil {
		p.Fatal(err)
	}
	for _, s := range p.steps {
		o := verdict{fails: s.scand != "" && len(s.duckDB) > 0 && replies[0].Error != "", state: noTable}
		replies = replies[len(s.duckDB):]
		if replies[0].Error == "" {
			o.state = strings.ReplaceAll(replies[0].CSV, `"`, "")
		}
		for i, r := range replies[1 : 1+len(s.probes)] {
			if r.Error != "" {
				p.Fatalf("DuckDB refuses %s after %s: %s", s.probes[i], s.scand, r.Error)
			}
			o.probes = append(o.probes, strings.ReplaceAll(r.CSV, `"`, ""))
		}
		replies = replies[1+len(s.probes):]
		p.verdicts = append(p.verdicts, o)
	}
}

func askOverWire(ctx context.Context, conn *pgconn.PgConn, sql string) (string, error) {
	results, err := conn.Exec(ctx, sql).ReadAll()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == "42P01" && sql == stateQuery {
		return noTable, nil
	}
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for _, row := range results[0].Rows {
		text.Write(bytes.Join(row, []byte(",")))
		text.WriteByte('\n')
	}
	return text.String(), nil
}

// committed returns the state that others see after a step.
func (p *player) committed(i int) string {
	if i >= 0 && p.steps[i].isOpen {
		i = p.steps[i].begin - 1
	}
	if i < 0 {
		return noTable
	}
	return p.verdicts[i].state
}

func (p *player) play() {
	p.conn = p.server.connect()
	ctx, stop := context.WithCancel(p.Context())
	var reader sync.WaitGroup
	reader.Go(func() { p.read(ctx) })
	defer reader.Wait()
	defer stop()
	for i := 0; i < len(p.steps) && !p.Failed(); i++ {
		p.at.Store(int64(i))
		s := p.steps[i]
		isTelling := s.repeatable || s.isOpen || p.committed(i) != p.committed(i-1)
		if p.IntN(30) > 0 || !isTelling || !p.runAndKill(i) {
			p.run(i)
		}
		p.check(i)
	}
}

// run runs a step, and its whole transaction again if that is told to retry.
func (p *player) run(i int) {
	err := p.send(i)
	for tries := 0; tries < 5 && isConflict(err); tries++ {
		p.rewind(i)
		err = p.send(i)
	}
	if (err != nil) != p.verdicts[i].fails {
		p.Fatalf("step %d, %s: %v; DuckDB fails: %v\n%s", i, p.steps[i].scand, err, p.verdicts[i].fails, p.story(i))
	}
}

func isConflict(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.Code == "40001"
}

// rewind runs again the steps of a transaction that come before step i.
func (p *player) rewind(i int) {
	_, _ = askOverWire(p.Context(), p.conn, "ROLLBACK") // there may be none
	for j := p.steps[i].begin; j < i; j++ {
		p.run(j)
	}
}

func (p *player) send(i int) error {
	if sql := p.steps[i].scand; sql != "" {
		_, err := askOverWire(p.Context(), p.conn, sql)
		return err
	}
	if p.server.node == nil { // the service has the folder
		p.outages.Add(1)
		defer p.outages.Add(1)
		p.server.kill()
		defer func() { p.conn = p.server.restart() }()
	}
	_, err := p.server.run(p.Context(), "compact", "e")
	return err
}

// runAndKill kills the node during a step, which must then have happened wholly or not at all.
// It reports whether the step is done.
func (p *player) runAndKill(i int) bool {
	s := p.steps[i]
	if s.scand == "" {
		return false
	}
	p.kills++
	p.outages.Add(1)
	defer p.outages.Add(1)
	answered := make(chan error)
	old := p.conn
	go func() {
		_, err := askOverWire(p.Context(), old, s.scand)
		answered <- err
	}()
	time.Sleep(time.Duration(p.IntN(1<<p.IntN(16))) * time.Microsecond)
	p.server.kill()
	p.conn = p.server.restart()
	err := <-answered
	_ = old.Close(p.Context())
	state, failure := askOverWire(p.Context(), p.conn, stateQuery)
	switch {
	case failure != nil:
		p.Fatalf("after a kill in step %d: %v\n%s", i, failure, p.story(i))
	case !s.isOpen && !s.repeatable && state == p.committed(i):
		return true
	case state != p.committed(i) && (state != p.committed(i-1) || err == nil):
		p.Fatalf("a kill in step %d, which answered %v, left %s in place of %s or %s\n%s", i, err, state, p.committed(i-1), p.committed(i), p.story(i))
	}
	p.rewind(i)
	return false
}

func (p *player) check(i int) {
	want := append([]string{p.verdicts[i].state}, p.verdicts[i].probes...)
	for j, query := range append([]string{stateQuery}, p.steps[i].probes...) {
		got, err := askOverWire(p.Context(), p.conn, query)
		if isConflict(err) {
			p.rewind(i)
			p.run(i)
			got, err = askOverWire(p.Context(), p.conn, query)
		}
		if err != nil || got != want[j] {
			p.Fatalf("after step %d, %s gives\n%s%v\nand in DuckDB\n%s\n%s", i, query, got, err, want[j], p.story(i))
		}
	}
}

// read checks that each answer is of a state that was committed at some time during its query.
func (p *player) read(ctx context.Context) {
	var conn *pgconn.PgConn
	var connected int64
	for ; ctx.Err() == nil; time.Sleep(readEvery) {
		outages, first := p.outages.Load(), int(p.at.Load())
		if outages%2 == 1 {
			continue
		}
		if conn == nil || connected != outages {
			var err error
			if conn, err = pgconn.Connect(ctx, p.server.url); err != nil {
				continue
			}
			connected = outages
		}
		got, err := askOverWire(ctx, conn, stateQuery)
		if err != nil && (ctx.Err() != nil || p.outages.Load() != outages) {
			continue
		}
		isRight := false
		for i := first - 1; i <= int(p.at.Load()); i++ {
			isRight = isRight || got == p.committed(i)
		}
		if !isRight {
			p.Errorf("a reader got %s (%v) in step %d, between %s and %s", got, err, first, p.committed(first-1), p.committed(first))
			return
		}
		p.reads.Add(1)
	}
}

// story returns the statements up to a step.
func (p *player) story(i int) string {
	var text strings.Builder
	for _, s := range p.steps[:i+1] {
		text.WriteString(cmp.Or(s.scand, "-- compact") + ";\n")
	}
	return text.String()
}

// historyServer is frontend serve, on a daemon or embedded.
type historyServer struct {
	frontend
	t             *testing.T
	url           string
	serveArgs     []string
	nodeArgs      []string
	service, node *exec.Cmd
}

func startHistoryServer(t *testing.T, bin binaries, onDaemon bool) *historyServer {
	port, err := freeAddress()
	address, failure := freeAddress()
	if err := cmp.Or(err, failure); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	s := &historyServer{t: t, url: "postgres://test@" + port + "/scand?sslmode=disable", serveArgs: []string{"serve", "--postgres", port}}
	s.frontend = frontend{bin: bin, flag: "--data", place: filepath.Join(dir, "data"), memory: "512MiB"}
	if onDaemon {
		s.flag, s.place = "--server", "nats://"+address
		s.nodeArgs = []string{"--name", "node", "--disk", dir, "--listen", address, "--memory", s.memory}
	}
	t.Cleanup(func() {
		killProcess(s.service)
		killProcess(s.node)
	})
	_ = s.restart().Close(t.Context())
	return s
}

func killProcess(cmd *exec.Cmd) {
	if cmd != nil && cmd.ProcessState == nil {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
}

// kill ends the process that has the disk and the catalog.
func (s *historyServer) kill() { killProcess(cmp.Or(s.node, s.service)) }

func (s *historyServer) start(cmd *exec.Cmd) *exec.Cmd {
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	return cmd
}

func (s *historyServer) restart() *pgconn.PgConn {
	if s.nodeArgs != nil {
		s.node = s.start(command(s.t.Context(), s.bin.path("scand"), s.nodeArgs...))
		if err := (&cluster{frontend: s.frontend, nodes: []*exec.Cmd{s.node}}).awaitNodes(s.t.Context()); err != nil {
			s.t.Fatal(err)
		}
	}
	if s.service == nil || s.service.ProcessState != nil {
		s.service = s.start(s.command(s.t.Context(), s.serveArgs...))
	}
	return s.connect()
}

// connect returns once statements are answered.
func (s *historyServer) connect() *pgconn.PgConn {
	for deadline := time.Now().Add(nodeTimeout); ; time.Sleep(5 * time.Millisecond) {
		conn, err := pgconn.Connect(s.t.Context(), s.url)
		if err == nil {
			if _, err = askOverWire(s.t.Context(), conn, "SHOW TABLES"); err == nil {
				return conn
			}
			_ = conn.Close(s.t.Context())
		}
		if time.Now().After(deadline) {
			s.t.Fatal(err)
		}
	}
}
