package replica_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/transport"
)

// site is a NATS server with nodes and a frontend.
type site struct {
	*engine.Engine
	t      *testing.T
	server natsconn.Remote
	stop   map[string]func() // by node
	log    strings.Builder   // of the frontend
}

func newSite(t *testing.T, nodes ...string) *site {
	t.Parallel()
	s := &site{t: t, stop: map[string]func(){}}
	for _, name := range nodes {
		c := daemon.Config{Name: name, Disks: []string{t.TempDir()}, Server: s.server, Threads: 1, Memory: 64 << 20, Log: slog.New(slog.DiscardHandler)}
		if !s.server.Given() {
			c.Listen = "127.0.0.1:0"
		}
		d, err := daemon.Start(t.Context(), c)
		fixture.Must(t, err)
		s.server = natsconn.Remote{URL: d.URL}
		s.stop[name] = sync.OnceFunc(d.Close)
		t.Cleanup(s.stop[name])
	}
	s.Engine = s.connect(slog.New(slog.NewTextHandler(&s.log, nil)))
	return s
}

func (s *site) connect(log *slog.Logger) *engine.Engine {
	e, err := engine.Connect(s.t.Context(), s.server, engine.Options{Threads: 1, Memory: 64 << 20, Log: log})
	fixture.Must(s.t, err)
	s.t.Cleanup(e.Close)
	return e
}

// execute returns the rows of the result as lines.
func execute(ctx context.Context, e *engine.Engine, text string) (lines []string, _ error) {
	statement, err := sql.Parse(text)
	if err != nil {
		return nil, err
	}
	_, err = e.Execute(ctx, statement, func([]types.Column) (func(*vector.Batch) error, error) {
		return func(b *vector.Batch) error {
			lines = append(lines, fixture.Lines(b)...)
			return nil
		}, nil
	})
	return lines, err
}

func (s *site) run(text string) string {
	s.t.Helper()
	lines, err := execute(s.t.Context(), s.Engine, text)
	fixture.Must(s.t, err)
	return strings.TrimSuffix(strings.Join(lines, "\n"), "|")
}

func (s *site) table() *catalog.Table {
	t, err := s.Table(s.t.Context(), "t")
	fixture.Must(s.t, err)
	return t
}

// impersonate adds a node that has only some operations, and so much room that it is chosen first.
func (s *site) impersonate(name string, handlers map[string]transport.Handler) {
	handlers[rpc.OpStatus] = rpc.Answer(func(context.Context, *rpc.StatusRequest) (*rpc.Status, error) {
		return &rpc.Status{Name: name, Disks: []rpc.Disk{{Total: 1 << 50, Free: 1 << 50}}}, nil
	})
	conn, err := s.server.Dial(name, slog.New(slog.DiscardHandler))
	fixture.Must(s.t, err)
	s.t.Cleanup(conn.Close)
	listener, err := transport.Listen(conn, name, handlers)
	fixture.Must(s.t, err)
	s.t.Cleanup(listener.Close)
	fixture.Must(s.t, s.Cluster().Catalog.Join(s.t.Context(), catalog.Member{Name: name}))
}

// load adds rows that do not compress, in extents of several pieces.
const load = "INSERT INTO t SELECT random() FROM range(100000)"

func TestALoaderSendsItsRowsOnce(t *testing.T) {
	s := newSite(t, "a", "b", "c")
	s.run("CREATE TABLE t (x DOUBLE) WITH (replicas = 3)")
	s.run(load)
	_, stored := s.table().Totals()
	if sent := int64(s.Conn().Stats().OutBytes); sent < stored || sent > stored*5/4 {
		t.Errorf("%d bytes were sent for extents of %d", sent, stored)
	}
	report, err := repair.Verify(t.Context(), s.Cluster(), s.table(), false)
	if err != nil || int(report.Copies) != 3*len(s.table().Extents) || len(report.Problems) > 0 {
		t.Errorf("the copies are %+v: %v", report, err)
	}
}

func failAfterAPiece[Request any](_ context.Context, s *transport.Stream) error {
	_, err := rpc.Expect[Request](s)
	if err == nil {
		_, err = rpc.Expect[rpc.Piece](s)
	}
	return errors.Join(err, errors.New("its disk is on fire"))
}

func TestAnotherNodeTakesThePlaceOfOneThatFailsInAChain(t *testing.T) {
	for _, failing := range []string{"0-first", "b-between", "z-last"} {
		t.Run(failing, func(t *testing.T) {
			s := newSite(t, "a", "c", "d")
			s.impersonate(failing, map[string]transport.Handler{rpc.OpPut: failAfterAPiece[rpc.Put], rpc.OpRelay: failAfterAPiece[rpc.Relay]})
			s.run("CREATE TABLE t (x DOUBLE) WITH (replicas = 3)")
			s.run(load)
			s.run(load) // by now it has the fewest rows
			report, err := repair.Verify(t.Context(), s.Cluster(), s.table(), false)
			if err != nil || int(report.Copies) != 3*len(s.table().Extents) || len(report.Problems) > 0 {
				t.Errorf("the copies are %+v: %v", report, err)
			}
			if !strings.Contains(s.log.String(), "node "+failing+": its disk is on fire") {
				t.Errorf("the log does not name the node: %s", &s.log)
			}
		})
	}
}

// discardPut answers as a node does, and keeps nothing.
func discardPut(_ context.Context, s *transport.Stream) error {
	request, err := rpc.Expect[rpc.Put](s)
	for piece := (&rpc.Piece{}); err == nil && !piece.Last; {
		piece, err = rpc.Expect[rpc.Piece](s)
	}
	if err != nil {
		return err
	}
	return transport.Send(s, &catalog.Extent{ID: request.ID, Rows: 1, Bytes: request.Size})
}

func TestAChainGoesOnPastANodeOfAnEarlierRelease(t *testing.T) {
	for _, old := range []string{"0-first", "b-between"} {
		t.Run(old, func(t *testing.T) {
			s := newSite(t, "a", "c")
			s.impersonate(old, map[string]transport.Handler{rpc.OpPut: discardPut})
			s.run("CREATE TABLE t (x DOUBLE) WITH (replicas = 3)")
			s.run("INSERT INTO t VALUES (1)")
			s.run("INSERT INTO t VALUES (2)") // on remembered statuses
			for _, e := range s.table().Extents {
				if len(e.Nodes) != 3 || s.log.Len() > 0 {
					t.Errorf("an extent is on %v: %s", e.Nodes, &s.log)
				}
			}
		})
	}
}

func TestSmallInsertsAskForNoStatusAndStillAvoidNodesThatHaveLeft(t *testing.T) {
	s := newSite(t, "host", "a", "b")
	fixture.Must(t, s.Cluster().Catalog.SetDraining(t.Context(), "host", true))
	s.run("CREATE TABLE t (n INTEGER) WITH (replicas = 1)")
	insert := func() string {
		before := s.table().Version
		s.run("INSERT INTO t VALUES (1)")
		extents := s.table().Extents
		return extents[slices.IndexFunc(extents, func(e catalog.Extent) bool { return e.Commit > before })].Nodes[0]
	}
	first := insert()
	polls, err := s.Conn().SubscribeSync("scand.v1.node.*.status")
	fixture.Must(t, err)
	insert()
	fixture.Must(t, s.Conn().Flush())
	for n, _, _ := polls.Pending(); n > 0; n-- {
		m, err := polls.NextMsg(0)
		fixture.Must(t, err)
		if !strings.Contains(string(m.Data), "repair") { // as the controller asks
			t.Errorf("an insert has sent %s", m.Subject)
		}
	}
	fixture.Must(t, polls.Unsubscribe())
	fixture.Must(t, s.Cluster().Catalog.SetDraining(t.Context(), first, true))
	second := insert()
	fixture.Must(t, s.Cluster().Catalog.SetDraining(t.Context(), first, false))
	s.stop[second]()
	if third := insert(); second == first || third != first {
		t.Errorf("the rows went to %s, then %s, then %s", first, second, third)
	}
}

// insertWithOneNull makes some inserts, of which the third of the first writer must fail.
func insertWithOneNull(t *testing.T, e *engine.Engine, writer, inserts int) {
	for n := range inserts {
		value, isBad := fmt.Sprint(n), writer == 0 && n == 2
		if isBad {
			value = "NULL"
		}
		_, err := execute(t.Context(), e, fmt.Sprintf("INSERT INTO t VALUES (%d, %s)", writer, value))
		if isBad != (err != nil) || isBad && !strings.Contains(err.Error(), "NULL") {
			t.Errorf("insert %d of writer %d: %v", n, writer, err)
		}
	}
}

func TestConcurrentInsertsShareCommitsAndFailAlone(t *testing.T) {
	for name, definition := range map[string]string{"plain": "", "partitioned": "PARTITION BY writer % 2"} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "a", "b")
			s.run("CREATE TABLE t (writer INTEGER, n INTEGER NOT NULL) " + definition + " WITH (replicas = 2)")
			const writers, inserts = 12, 6
			frontends := []*engine.Engine{s.Engine, s.connect(slog.Default())}
			var writing sync.WaitGroup
			for w := range writers {
				writing.Go(func() { insertWithOneNull(t, frontends[w%2], w, inserts) })
			}
			writing.Wait()
			want := fmt.Sprint(writers*inserts - 1)
			if rows, distinct := s.run("SELECT count(*) FROM t"), s.run("SELECT count(DISTINCT writer * 100 + n) FROM t"); rows != want || distinct != want {
				t.Errorf("%s rows and %s different ones, want %s", rows, distinct, want)
			}
			if version := s.table().Version; version >= writers*inserts {
				t.Errorf("the table has had %d commits", version)
			}
		})
	}
}

func TestANodeCommitsNoRowsWhoseWriterHasNotAnswered(t *testing.T) {
	s := newSite(t, "a")
	s.run("CREATE TABLE t (n BIGINT)")
	table := s.table()
	rows := vector.NewBatch(types.OfColumns(table.Columns))
	rows.Columns[0].AppendInt(7)
	rows.Rows = 1
	for _, answers := range []bool{false, true} {
		request := &rpc.Insert{Folder: table.Folder, Table: table.ID(), Columns: table.Columns}
		fixture.Must(t, new(rpc.Encoder).Encode(0, rows, func(r *rpc.Result) error {
			request.Rows = *r
			return nil
		}))
		stream, err := transport.Ask(t.Context(), s.Conn(), "a", rpc.OpInsert, request)
		fixture.Must(t, err)
		t.Cleanup(stream.Close)
		invitation, err := rpc.Expect[rpc.Invitation](stream)
		fixture.Must(t, err)
		if answers {
			fixture.Must(t, transport.Send(stream, &rpc.Empty{}))
		}
		witness := s.Cluster().Catalog.Witness(table, invitation.Txn)
		witness.During(t.Context(), func(ctx context.Context) { <-ctx.Done() }) // as if the outcome were lost
		if isCommitted, err := witness.Settle(t.Context()); err != nil || isCommitted != answers {
			t.Errorf("answered: %v, committed: %v: %v", answers, isCommitted, err)
		}
	}
	if got := s.run("SELECT count(*) FROM t"); got != "1" {
		t.Errorf("%s rows", got)
	}
}
