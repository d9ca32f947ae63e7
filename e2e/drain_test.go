package e2e

import (
	"fmt"
	"sync"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const firstLoadRows = 2 * rpc.MaxInsertRows

// beginFirstLoad starts to load some rows into a table that does not exist, and returns
// once the load has chosen its nodes. It stores and commits them in finish.
func (s site) beginFirstLoad(name string) (finish func() error) {
	e, table := s.engine(), &catalog.Table{Name: name, Columns: []types.Column{types.Named("n", types.BigInt)}}
	begun, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	// A load takes its lease, and chooses its nodes, once its rows are more than a small insert's.
	rows := 0
	go func() {
		_, err := e.AppendRecords(s.t.Context(), table, &catalog.IdempotencyKey{}, func(dst *vector.Batch) (bool, error) {
			dst.AppendValues(types.IntValue(7))
			rows++
			if rows < firstLoadRows {
				return true, nil
			}
			close(begun)
			<-resume
			return false, nil
		})
		done <- err
	}()
	select {
	case <-begun:
	case err := <-done:
		s.t.Fatalf("the load ended early: %v", err)
	}
	finish = sync.OnceValue(func() error {
		close(resume)
		return <-done
	})
	s.t.Cleanup(func() { _ = finish() }) // a test that wants the outcome has asked already
	return finish
}

func TestANodeLeavesOnlyAfterTheLoadsThatChoseIt(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"drain", "remove"} {
		t.Run(verb, func(t *testing.T) {
			t.Parallel()
			alpha := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
			s, beta := site{t, "--server", alpha.url}, newNode(t, "beta").up(t, "--server", alpha.url)
			s.frontend("nodes", "drain", "alpha").succeeds()
			finish := s.beginFirstLoad("t") // on beta, for want of another
			s.frontend("nodes", "resume", "alpha").succeeds()

			leaving := s.frontend("nodes", verb, "beta")
			leaving.logged("Waiting for a write to a new table")
			must(t, finish())
			leaving.succeeds()
			beta.kill()
			s.expect("SELECT count(*) FROM t WHERE n = 7", fmt.Sprint(firstLoadRows))
		})
	}
}
