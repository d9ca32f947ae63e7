package e2e

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// engine is a frontend in this process, for tests of many statements.
func (s site) engine() *engine.Engine { return s.engineWith(engine.Options{Memory: 256 << 20}) }

func (s site) engineWith(o engine.Options) *engine.Engine {
	o.Threads, o.Log = cmp.Or(o.Threads, 3), slog.New(slog.NewTextHandler(s.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	var e *engine.Engine
	var err error
	if s.flag == "--data" {
		e, err = engine.Embed(s.t.Context(), s.place, o)
	} else {
		e, err = engine.Connect(s.t.Context(), natsconn.Remote{URL: s.place}, o)
	}
	must(s.t, err)
	s.t.Cleanup(e.Close)
	return e
}

// outcome is what a statement gave.
type outcome struct {
	engine.Stats
	result string // empty for a write
}

// execute runs statements in one session, and returns the outcome of the last.
func execute(ctx context.Context, e *engine.Engine, text, format string) (last outcome, _ error) {
	script, session := sql.NewScript(text), e.NewSession(engine.SessionOptions{})
	for {
		statement, err := script.Next()
		if errors.Is(err, io.EOF) {
			return last, nil
		}
		if err == nil {
			last, err = executeIn(ctx, session, statement, format)
		}
		if err != nil {
			return last, err
		}
	}
}

func executeIn(ctx context.Context, session *engine.Session, statement sql.Statement, format string) (outcome, error) {
	var result strings.Builder
	var rest io.Closer = io.NopCloser(nil)
	stats, err := session.Execute(ctx, statement, func(columns []types.Column) (func(*vector.Batch) error, error) {
		w, err := render.New(format, &result, columns)
		if err != nil {
			return nil, err
		}
		rest = w
		return w.Write, nil
	})
	if err == nil {
		err = rest.Close()
	}
	return outcome{stats, result.String()}, err
}

func compactAll(ctx context.Context, e *engine.Engine) error {
	tables, err := e.Tables(ctx)
	for _, table := range tables {
		if _, err := e.Compact(ctx, table); err != nil {
			return err
		}
	}
	return err
}

// awaitNoGarbage waits until the disks hold as many files as the tables have copies of extents.
func awaitNoGarbage(t *testing.T, e *engine.Engine, disks []string) {
	t.Helper()
	defer func() {
		for i := 0; t.Failed() && i < len(disks); i++ {
			t.Logf("a disk holds %q", extentFiles(disks[i]))
		}
	}()
	eventually(t, "only live extents are on the disks", func() bool {
		tables, err := e.Tables(t.Context())
		must(t, err)
		surplus := 0
		for _, disk := range disks {
			surplus += len(extentFiles(disk))
		}
		for _, table := range tables {
			for _, extent := range table.AllExtents() {
				surplus -= len(extent.Nodes)
			}
		}
		return surplus == 0
	})
}
