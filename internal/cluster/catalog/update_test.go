package catalog

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// lossy loses the first write of a record, or only its answer.
type lossy struct {
	jetstream.JetStream
	delivers  bool
	dead      bool   // no later write of a record gets through
	meanwhile func() // runs before the writer gives up waiting
	lost      bool
}

func (l *lossy) PublishMsg(ctx context.Context, m *nats.Msg, o ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	if !strings.HasPrefix(m.Subject, subjectPrefix+"table.") || l.lost && !l.dead {
		return l.JetStream.PublishMsg(ctx, m, o...)
	}
	if !l.lost && l.delivers {
		if _, err := l.JetStream.PublishMsg(context.WithoutCancel(ctx), m, o...); err != nil {
			return nil, err
		}
	}
	if !l.lost && l.meanwhile != nil {
		l.meanwhile()
	}
	l.lost = true
	return nil, context.DeadlineExceeded
}

// through returns a second connection to a catalog, which suffers a loss.
func through(c *Catalog, l *lossy) *Catalog {
	l.JetStream = c.js
	return &Catalog{mirror: noMirror{}, js: l, stream: c.stream, timeout: c.timeout, caches: &caches{shape: c.shape, pages: map[string]*page{}}}
}

func TestACommitWhoseAnswerIsLostHappensOnce(t *testing.T) {
	for name, test := range map[string]struct {
		lossy
		others int
		want   error
	}{
		"answer":             {lossy{delivers: true}, 0, nil},
		"answer, busy":       {lossy{delivers: true}, recentCommits - 1, nil},
		"answer, very busy":  {lossy{delivers: true}, recentCommits, ErrUncertain},
		"message":            {lossy{}, 0, nil},
		"message, very busy": {lossy{}, recentCommits + 1, nil},
	} {
		t.Run(name, func(t *testing.T) {
			c, table := start(t)
			ch, e := begin(t, c, table, pageExtents+1)
			test.meanwhile = func() { commitOthers(t, c, table, test.others) }
			ch.catalog = through(c, &test.lossy)
			if err := ch.Commit(t.Context(), e); !errors.Is(err, test.want) || !test.lost {
				t.Errorf("got %v, want %v", err, test.want)
			}
			fixture.Must(t, c.SweepPages(t.Context()))
			if pages, _ := c.keys(t.Context(), "page"); !slices.Equal(IDsOf(current(t, c).Extents), IDsOf(e.Add)) || len(pages) != 1 {
				t.Errorf("%d extents and %d pages", len(current(t, c).Extents), len(pages))
			}
		})
	}
}

func TestATruncateWhoseAnswerIsLostSparesLaterRows(t *testing.T) {
	c, table := start(t)
	loss := &lossy{delivers: true, meanwhile: func() {
		for range recentCommits {
			ch, e := begin(t, c, table, 1)
			fixture.Must(t, ch.Commit(t.Context(), e))
		}
	}}
	if _, err := through(c, loss).Truncate(t.Context(), table); !errors.Is(err, ErrUncertain) || len(current(t, c).Extents) != recentCommits {
		t.Errorf("%d extents: %v", len(current(t, c).Extents), err)
	}
}

func TestACommitThatNeverLandedIsRefusedForCertain(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, 1)
	ch.catalog = through(c, &lossy{meanwhile: func() { fixture.Must(t, c.Drop(t.Context(), table)) }})
	if err := ch.Commit(t.Context(), e); err == nil || errors.Is(err, ErrUncertain) {
		t.Errorf("got %v", err)
	}
}

func TestThePagesOfAWriterThatDiedAreSwept(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, 2*pageExtents+1)
	ch.catalog = through(c, &lossy{dead: true})
	ch.catalog.timeout = 2 * time.Second
	if err := ch.Commit(t.Context(), e); !errors.Is(err, ErrUncertain) {
		t.Fatalf("got %v", err)
	}
	ch.catalog = c
	for _, want := range []int{2, 0} { // the write may still land, until the record changes
		fixture.Must(t, c.SweepPages(t.Context()))
		if pages, err := c.keys(t.Context(), "page"); err != nil || len(pages) != want {
			t.Errorf("%d pages, want %d: %v", len(pages), want, err)
		}
		ch.End()
	}
}

func commitOthers(t *testing.T, c *Catalog, table *Table, n int) {
	for range n {
		fixture.Must(t, c.alter(t.Context(), table, func(context.Context, *record) error { return nil }))
	}
}

func TestAClusterKnowsARepeatedCommitHoweverBusy(t *testing.T) {
	_, conn := startCluster(t)
	c, table := openWithTable(t, conn)
	ch, e := begin(t, c, table, 1)
	ch.catalog = through(c, &lossy{delivers: true, meanwhile: func() { commitOthers(t, c, table, 2*recentCommits) }})
	if err := ch.Commit(t.Context(), e); err != nil || len(current(t, c).Extents) != 1 {
		t.Errorf("%d extents: %v", len(current(t, c).Extents), err)
	}
}
