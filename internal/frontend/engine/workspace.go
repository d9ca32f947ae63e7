package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

const (
	// maxHold is how long a transaction keeps the nodes from removing files.
	maxHold       = time.Hour
	maxSavepoints = 1000
)

// Errors of transactions that clients tell apart.
var (
	ErrAborted    = errors.New("a statement of this transaction has failed, so it takes no more; send ROLLBACK")
	ErrRolledBack = errors.New("the transaction was rolled back, since one of its statements had failed")
	ErrReadOnly   = errors.New("the transaction is READ ONLY")

	ErrNoTransaction = errors.New("a savepoint needs a transaction; send BEGIN first")
	ErrNoSavepoint   = errors.New("the transaction has no savepoint")
)

// TransactionStatus says whether a session is in a transaction.
type TransactionStatus int

// The statuses.
const (
	Idle TransactionStatus = iota
	InTransaction
	FailedTransaction
)

// workspace is a session's temporary tables and its transaction.
type workspace struct {
	// engine sees the tables as the session does.
	engine *Engine
	drafts *catalog.Workspace

	// mu is for a query that a cursor has suspended, and that ends while another statement runs.
	mu   sync.Mutex
	open *transaction
}

type transaction struct {
	failed     bool
	release    func() // of the nodes' files
	expiry     *time.Timer
	savepoints []savepoint
}

type savepoint struct {
	name     string
	tables   catalog.Savepoint
	settings savedSettings
}

func (e *Engine) newWorkspace() *workspace {
	view := *e
	drafts := e.catalog.NewWorkspace()
	view.catalog = drafts.Catalog
	view.workspace = &workspace{engine: &view, drafts: drafts}
	drafts.BeforeSnapshot = view.workspace.hold
	return view.workspace
}

// hold has the nodes keep the files of the snapshot that the transaction is about to take.
func (w *workspace) hold(ctx context.Context) {
	if t := w.open; t.release == nil {
		t.release = w.engine.holds.Take(ctx)
		t.expiry = time.AfterFunc(maxHold, t.release)
	}
}

// TransactionStatus returns the session's.
func (w *workspace) TransactionStatus() TransactionStatus {
	if w == nil {
		return Idle
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.open == nil:
		return Idle
	case w.open.failed:
		return FailedTransaction
	}
	return InTransaction
}

// Fail keeps the open transaction, if there is one, from committing.
func (w *workspace) Fail() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.open != nil {
		w.open.failed = true
	}
}

// Close rolls an open transaction back, and drops the temporary tables.
func (w *workspace) Close() {
	if w.open != nil {
		w.drafts.Rollback()
		w.end()
	}
	w.dropTemporary(context.Background())
}

func (w *workspace) dropTemporary(ctx context.Context) {
	w.drafts.DropTemporary()
	w.tidy(ctx)
}

// tidy has the nodes remove the files that only ended transactions and dropped temporary tables needed.
func (w *workspace) tidy(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	for _, folder := range w.drafts.Release() {
		w.engine.cluster.Sweep(ctx, folder, w.engine.cluster.NodeNames(ctx))
	}
}

// Do runs work as one statement of the session, on an engine that sees the session's tables.
// If that fails, so does an open transaction.
func (w *workspace) Do(ctx context.Context, work func(*Engine) error) error {
	t := w.open
	if t == nil {
		return work(w.engine)
	}
	if w.TransactionStatus() == FailedTransaction {
		return ErrAborted
	}
	err := work(w.engine)
	if err != nil && !errors.Is(context.Cause(ctx), ErrUnwanted) {
		w.mu.Lock()
		defer w.mu.Unlock()
		t.failed = true
	}
	if errors.Is(err, replica.ErrStale) && !errors.Is(err, catalog.ErrConflict) {
		return fmt.Errorf("a table %w, and its rows as of this transaction's start are gone; roll back and retry the transaction", catalog.ErrConflict)
	}
	return err
}

// retryIfStale makes only one attempt once a transaction has seen something of its snapshot.
func (w *workspace) retryIfStale(attempt func() error) error {
	t := w.open
	if w.drafts.HasSnapshot() {
		return attempt()
	}
	before := w.drafts.Savepoint()
	return replica.RetryIfStale(func() error {
		err := attempt()
		if t != nil && errors.Is(err, replica.ErrStale) {
			w.drafts.RollbackTo(before)
			w.drafts.Refresh()
		}
		return err
	})
}

// ErrUnwanted ends the context of a query whose client needs no more
// rows. That is no failure of its transaction.
var ErrUnwanted = errors.New("the result was closed")

func (w *workspace) end() {
	if w.open.release != nil {
		w.open.expiry.Stop()
		w.open.release()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.open = nil
}
