package replica_test

import (
	"context"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/transport"
)

func TestPrefetchedColumnsAreDescribedAsAllAre(t *testing.T) {
	s := newSite(t, "a")
	s.run("CREATE TABLE t AS SELECT range AS x, range % 7 AS y, 'v' || range AS z FROM range(2000)")
	s.run("ALTER TABLE t DROP COLUMN x")
	table := s.table()
	request := rpc.Describe{Extents: replica.Assignment{Extents: table.Extents}.In(table.Folder), Summaries: true}
	all, err := s.Cluster().Describe(t.Context(), "a", request)
	fixture.Must(t, err)
	narrow := request
	narrow.Only = []int{2}
	some, err := s.Cluster().Describe(s.Cluster().Prefetch(t.Context(), replica.Questions{"a": {narrow}}), "a", request)
	fixture.Must(t, err)
	if some.Bounds[2] != all.Bounds[2] || !reflect.DeepEqual(some.Summaries[2:], all.Summaries[2:]) || some.Bounds[1].Values != 0 || all.Bounds[1].Values != 2000 {
		t.Errorf("the last column is described as %+v, and all as %+v", some, all)
	}
}

func TestANodeOfAnEarlierReleaseIsAskedAboutEachTable(t *testing.T) {
	s := newSite(t, "a")
	var pins atomic.Int64
	s.impersonate("old", map[string]transport.Handler{
		rpc.OpDescribe: rpc.Answer(func(_ context.Context, e *rpc.Extents) (*rpc.Description, error) {
			return &rpc.Description{Pinned: rpc.Pinned{FirstMissing: e.Folder}}, nil
		}),
		rpc.OpPin: rpc.Answer(func(context.Context, *rpc.Extents) (*rpc.Pinned, error) {
			pins.Add(1)
			return &rpc.Pinned{}, nil
		}),
	})
	var questions []rpc.Describe
	var tables []*catalog.Table
	for _, folder := range []string{"one", "two"} {
		questions = append(questions, rpc.Describe{Extents: rpc.Extents{Folder: folder}})
		tables = append(tables, &catalog.Table{Folder: folder, Extents: []catalog.Extent{{ID: folder, Nodes: []string{"old"}}}})
	}
	ctx := s.Cluster().Prefetch(t.Context(), replica.Questions{"old": questions})
	for _, q := range questions {
		if d, err := s.Cluster().Describe(ctx, "old", q); err != nil || d.Pinned.FirstMissing != q.Folder {
			t.Errorf("%s is described as %+v: %v", q.Folder, d, err)
		}
	}
	picker := s.Cluster().NewPicker()
	defer picker.Release()
	if err := picker.Pin(t.Context(), tables...); err != nil || pins.Load() != 2 {
		t.Errorf("%d tables were pinned: %v", pins.Load(), err)
	}
}

func TestANodeRefusesTooManyTablesOrColumns(t *testing.T) {
	conn := newSite(t, "a").Cluster().Conn
	const tooMany = 2 * rpc.MaxEach
	_, pin := rpc.Call[rpc.Pinned](t.Context(), conn, "a", rpc.OpPin, &rpc.Pin{Each: make([]rpc.Pin, tooMany)})
	failures := []error{pin}
	for _, request := range []rpc.Describe{{Each: make([]rpc.Describe, tooMany)}, {ReadAhead: make([]string, tooMany)}, {Only: make([]int, tooMany)}} {
		_, err := rpc.Call[rpc.Description](t.Context(), conn, "a", rpc.OpDescribe, &request)
		failures = append(failures, err)
	}
	for i, err := range failures {
		if err == nil || !strings.Contains(err.Error(), "at most") {
			t.Errorf("request %d: %v", i, err)
		}
	}
}
