package catalog

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// startCluster runs three servers, and returns them with a connection that may use any.
func startCluster(t *testing.T) (fixture.Cluster, *nats.Conn) {
	t.Parallel()
	cluster, err := fixture.StartCluster(t.TempDir())
	fixture.Must(t, err)
	t.Cleanup(cluster.Close)
	conn, err := nats.Connect(cluster.URL(), nats.MaxReconnects(-1))
	fixture.Must(t, err)
	t.Cleanup(conn.Close)
	return cluster, conn
}

func openWithTable(t *testing.T, conn *nats.Conn) (*Catalog, *Table) {
	c, err := Open(t.Context(), conn)
	fixture.Must(t, err)
	fixture.Must(t, c.Create(t.Context(), &Table{Name: "t", Columns: columns}, false))
	return c, current(t, c)
}

func TestCommitsAndReadsOutliveTheLeader(t *testing.T) {
	servers, conn := startCluster(t)
	c, table := openWithTable(t, conn)
	if before, after, err := c.Replicate(t.Context()); before != 3 || after != 3 {
		t.Fatalf("the catalog began on %d servers and is on %d: %v", before, after, err)
	}
	const writers, commits = 4, 10
	var writing sync.WaitGroup
	stop := sync.OnceFunc(func() {
		servers[slices.IndexFunc(servers, func(s *server.Server) bool { return s.JetStreamIsStreamLeader("$G", StreamName) })].Shutdown()
	})
	for range writers {
		writing.Go(func() {
			for i := range commits {
				ch, e := begin(t, c, table, 30)
				if i == commits/2 {
					stop()
				}
				if err := ch.Commit(t.Context(), e); err != nil || !slices.Contains(IDsOf(current(t, c).Extents), e.Add[0].ID) {
					t.Errorf("a commit failed, or is not seen: %v", err)
				}
			}
		})
	}
	writing.Wait()
	if got := len(current(t, c).Extents); got != writers*commits*30 {
		t.Errorf("%d extents", got)
	}
}

func TestACatalogOnOneServerIsRaisedToThree(t *testing.T) {
	_, conn := startCluster(t)
	c, _ := openWithTable(t, conn)
	config := c.stream.CachedInfo().Config
	config.Replicas = 1
	_, err := c.js.UpdateStream(t.Context(), config)
	fixture.Must(t, err)
	if before, after, err := c.Replicate(t.Context()); before != 1 || after != 3 {
		t.Fatalf("from %d to %d: %v", before, after, err)
	}
	fixture.Must(t, c.Drop(t.Context(), current(t, c)))
	if info, err := c.info(t.Context()); err != nil || len(info.Cluster.Replicas) != 2 {
		t.Errorf("the stream is %+v: %v", info, err)
	}
}

func TestALoneServerKeepsOneCopy(t *testing.T) {
	c, _ := start(t)
	if before, after, err := c.Replicate(t.Context()); before != 1 || after != 1 || c.clustered() {
		t.Errorf("from %d to %d: %v", before, after, err)
	}
}

// deposed answers some reads of a record from the past, as a former leader does.
type deposed struct {
	jetstream.Stream
	old     *jetstream.RawStreamMsg
	answers int
}

func (d *deposed) GetLastMsgForSubject(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	if subject != d.old.Subject || d.answers == 0 {
		return d.Stream.GetLastMsgForSubject(ctx, subject)
	}
	d.answers--
	return d.old, nil
}

func TestAFormerLeaderMisleadsNobody(t *testing.T) {
	_, conn := startCluster(t)
	c, table := openWithTable(t, conn)
	old, err := c.fetch(t.Context(), tableKey("t"))
	fixture.Must(t, err)
	former := &deposed{Stream: c.stream, old: old}
	c.stream = former
	ch, e := begin(t, c, table, 1)

	former.answers = 3
	if err := ch.Commit(t.Context(), e); err != nil {
		t.Errorf("a commit was refused on a record from before its lease: %v", err)
	}
	former.answers = 3
	if len(current(t, c).Extents) != 1 {
		t.Error("a read missed a commit")
	}
	former.answers = 3
	if a, err := c.Audit(t.Context(), "storage-node-17", table.Folder, IDsOf(e.Add)); err != nil || len(a.Garbage) > 0 {
		t.Errorf("%d live extents were condemned: %v", len(a.Garbage), err)
	}
	if _, err := c.Table(t.Context(), "absent"); !errors.Is(err, ErrNoTable) {
		t.Errorf("an absent table: %v", err)
	}
}
