package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
)

const (
	// leaseTime is how long after its writer vanishes a transaction's files are kept.
	// Clocks that differ by as much make transactions fail, and never lose data.
	leaseTime = 2 * time.Minute
	// maxLeases is how many transactions to one table may be under way.
	maxLeases = 1024
)

// lease protects the files of a transaction that has not committed. It stands in the
// table's record, so that a commit and the lease's expiry cannot both succeed.
type lease struct {
	Txn     string `msgpack:"change"`
	Expires int64  `msgpack:"expires"`          // Unix seconds
	Pauses  bool   `msgpack:"pauses,omitempty"` // merges wait for this transaction
}

func (r *record) lease(txn string) int {
	return slices.IndexFunc(r.Leases, func(l lease) bool { return l.Txn == txn })
}

func (r *record) endLease(txn string) {
	r.Leases = slices.DeleteFunc(r.Leases, func(l lease) bool { return l.Txn == txn })
}

func (r *record) expire(now time.Time) {
	r.Leases = slices.DeleteFunc(r.Leases, func(l lease) bool { return l.Expires < now.Unix() })
}

func (r *record) isPaused() bool {
	return slices.ContainsFunc(r.Leases, func(l lease) bool { return l.Pauses && l.Expires >= time.Now().Unix() })
}

// ErrConflict means that another transaction has removed an extent that this one replaces,
// or has added a projection or replicas that this one leaves out.
var ErrConflict = errors.New("has been changed meanwhile")

var errExpired = errors.New("the change was given up, as its writer had been silent for too long or another took the name; try again")

// Txn is the writing of new extents for a table, up to their commit.
type Txn struct {
	ID     string // begins the IDs of its extents
	Folder string
	Stamp  Stamp // of its commit, once that has succeeded

	catalog     *Catalog
	key         string // of the table's record
	table       *Table
	incarnation string // that the table has, or gets if the commit creates it
	// stop ends the renewal of the lease. It is nil if the transaction has none of its own.
	stop context.CancelFunc
	// isInDoubt says that a delegate was sent the commit, and may make it for as long as the lease stands.
	isInDoubt bool
	// draft is where the commit goes if it is not to go to the catalog, or not yet.
	draft *draft
}

// Begin starts a transaction. If t did not come from the catalog, the commit creates a
// table with its name and columns. The caller must call End.
func (c *Catalog) Begin(ctx context.Context, t *Table) (*Txn, error) {
	return c.begin(ctx, t, storesExtents)
}

// BeginRewrite is Begin for a transaction that replaces many extents. Merges, which would
// keep spoiling its work, wait until it ends.
func (c *Catalog) BeginRewrite(ctx context.Context, t *Table) (*Txn, error) {
	return c.begin(ctx, t, pausesMerges)
}

// purpose tells which lease a transaction needs.
type purpose int

const (
	storesNothing purpose = iota // none, unless it must claim a name for another record
	storesExtents
	pausesMerges
)

func (c *Catalog) begin(ctx context.Context, t *Table, p purpose) (txn *Txn, err error) {
	if err := cmp.Or(types.ValidateName(t.Name), types.ValidateColumns(t.Columns)); err != nil {
		return nil, err
	}
	key := folderKey(t.Folder)
	if t.incarnation == "" && !t.Temporary {
		if key, err = c.home(ctx, t.Name); err != nil {
			return nil, err
		}
	}
	switch {
	case c.workspace.keeps(t):
		txn, err = c.workspace.begin(ctx, key, t, p == pausesMerges)
	case t.Temporary:
		return nil, errors.New("a temporary table needs a session")
	case p == storesNothing && key == tableKey(t.Name):
		txn = &Txn{ID: newID(), catalog: c, key: key}
	default:
		txn, err = c.takeLease(ctx, ctx, key, t, p == pausesMerges)
	}
	if err != nil {
		return nil, err
	}
	txn.table = t
	txn.incarnation = cmp.Or(t.incarnation, newID())
	return txn, nil
}

// takeLease returns a transaction whose lease is renewed until it ends, or life does.
func (c *Catalog) takeLease(ctx, life context.Context, key string, t *Table, pauses bool) (*Txn, error) {
	request := Request{Txn: newID(), Name: t.Name, Seen: t.Stamp, Pauses: pauses}
	j := leaseJob(ctx, request)
	if err := c.submit(key, j); err != nil {
		return nil, err
	}
	txn := &Txn{ID: j.request.Txn, Folder: j.stamp.Folder, catalog: c, key: key}
	life, txn.stop = context.WithCancel(life)
	go txn.renew(life)
	return txn, nil
}

// leaseJob returns the job that adds a lease.
func leaseJob(ctx context.Context, request Request) *job {
	first := request.Txn
	j := newJob(ctx, change{})
	j.request = &request
	j.edit = func(r *record) error {
		// Otherwise the files would go to the folder of a record that a recovery replaces.
		if err := r.checkIncludes([]NodeStamp{{Stamp: request.Seen}}); err != nil {
			return err
		}
		r.expire(time.Now())
		if r.lease(request.Txn) >= 0 {
			return errUnchanged
		}
		r.endLease(first)
		if len(r.Leases) >= maxLeases {
			return fmt.Errorf("table %q has %d changes under way; try again later", request.Name, maxLeases)
		}
		r.Leases = append(r.Leases, lease{Txn: request.Txn, Expires: time.Now().Add(leaseTime).Unix(), Pauses: request.Pauses})
		return nil
	}
	// A delegate that was only stalled would otherwise bring the lease back after its end.
	j.onDoubt = func() { request.Txn = newID() }
	return j
}

// pause has merges wait for the transaction from now on.
func (txn *Txn) pause(ctx context.Context) error {
	_, err := txn.catalog.update(ctx, txn.key, "", func(r *record) error {
		at := r.lease(txn.ID)
		if at < 0 || r.Leases[at].Pauses {
			return errUnchanged
		}
		r.Leases[at].Pauses = true
		return nil
	})
	return err
}

func (txn *Txn) renew(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(leaseTime / 6):
		}
		// If no renewal gets through, the commit says so.
		_, _ = txn.catalog.update(ctx, txn.key, "", func(r *record) error {
			at := r.lease(txn.ID)
			if at < 0 {
				return errUnchanged
			}
			r.Leases[at].Expires = time.Now().Add(leaseTime).Unix()
			return nil
		})
	}
}

// Commit makes the edit visible, all at once. After ErrConflict it may be called again.
func (txn *Txn) Commit(ctx context.Context, e VersionEdit) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx) // once it is sent, the answer must be heard
	// A merge of the extents that it has changed would otherwise fail the whole transaction.
	if d := txn.draft; d != nil && !d.isTemporary && (len(e.Remove) > 0 || e.Deleted > 0) {
		if err := d.lease.pause(ctx); err != nil {
			return err
		}
	}
	if txn.table.incarnation == "" {
		return txn.commit(ctx, txn.table.Name, txn.editOf(ctx, e))
	}
	if txn.draft != nil {
		return txn.commit(ctx, "", txn.editOf(ctx, e))
	}
	return txn.commitInBatch(ctx, txn.editOf(ctx, e), txn.requestOf(e))
}

// CommitRequests is a node's Commit for the rows of several requests together. It fails with ErrRepeated
// if the table has had any of them. Those without an ID are empty.
func (txn *Txn) CommitRequests(ctx context.Context, add []Extent, requests []string) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	edit := keepingForm(txn.editOf(ctx, VersionEdit{Add: add}))
	return txn.commit(ctx, "", func(r *record) error {
		for _, request := range requests {
			if err := txn.catalog.accept(ctx, r, IdempotencyKey{Request: request}); err != nil {
				return err
			}
		}
		return edit(r)
	})
}

func (txn *Txn) editOf(ctx context.Context, e VersionEdit) func(*record) error {
	return func(r *record) error {
		if err := txn.target(r, e); err != nil {
			return err
		}
		if err := txn.catalog.dropAbandoned(ctx, r); err != nil {
			return err
		}
		if e.Kind == Merge && r.isPaused() {
			return tableError(r.Name, ErrConflict)
		}
		if err := txn.catalog.accept(ctx, r, e.Key); err != nil {
			return err
		}
		if e.Kind == Write && r.LacksCopies(e.Add) {
			return tableError(r.Name, ErrConflict)
		}
		return txn.apply(ctx, r, e)
	}
}

// commit runs an edit under the lease, and ends that. newName is the name that the edit
// gives the record's table, or empty.
func (txn *Txn) commit(ctx context.Context, newName string, edit func(*record) error) error {
	edit = txn.asUser(edit)
	if txn.draft != nil {
		return txn.catalog.workspace.stage(txn.draft, newName, edit)
	}
	if newName == "" {
		return txn.commitInBatch(ctx, edit, nil)
	}
	if err := txn.claim(ctx, newName); err != nil {
		return err
	}
	if txn.stop != nil {
		edit = underLease(txn.ID, edit)
	}
	committed, err := txn.catalog.update(ctx, txn.key, txn.ID, func(r *record) error {
		if err := edit(r); err != nil || tableKey(newName) != txn.key {
			return err
		}
		return txn.catalog.unlink(ctx, r, newName)
	})
	if err == nil {
		txn.Stamp = committed.stampOf(txn.ID)
	}
	return err
}

// commitInBatch is commit for an edit that touches no other record. The request, unless it is nil,
// tells a delegate the same edit.
func (txn *Txn) commitInBatch(ctx context.Context, edit func(*record) error, request *Request) error {
	if txn.catalog.workspace.inTransaction() {
		return ErrInTransaction
	}
	j := commitJob(ctx, txn.ID, edit)
	j.request = request
	j.onDoubt = func() { txn.isInDoubt = true }
	switch err := txn.catalog.submit(txn.key, j); {
	case err == nil:
		txn.Stamp = j.stamp
		txn.catalog.committed.mark(txn.key)
		return nil
	case txn.isInDoubt && !errors.Is(err, ErrUncertain) && !errors.Is(err, ErrRepeated):
		return fmt.Errorf("%w: %w", ErrUncertain, err)
	default:
		return err
	}
}

// commitJob returns a job that cannot be cancelled, since once it is sent its answer must be heard.
func commitJob(ctx context.Context, txn string, edit func(*record) error) *job {
	return newJob(context.WithoutCancel(ctx), change{commit: txn, edit: underLease(txn, edit), checked: true})
}

// underLease extends an edit so that it needs a lease, and ends it.
func underLease(txn string, edit func(*record) error) func(*record) error {
	return func(r *record) error {
		if r.lease(txn) < 0 {
			return errExpired
		}
		if err := edit(r); err != nil {
			return err
		}
		r.endLease(txn)
		return nil
	}
}

func (txn *Txn) target(r *record, e VersionEdit) error {
	switch t := txn.table; {
	case t.incarnation != "":
		return r.is(t)
	case r.holds(t.Name) && !t.Replaces && !e.MustCreate && r.Kind == t.Kind && slices.Equal(r.Columns, t.Columns):
		return nil
	default:
		return r.create(t, txn.incarnation)
	}
}

// End gives the transaction up unless it has committed, so that a sweep removes its files.
func (txn *Txn) End() {
	if txn.stop == nil {
		return
	}
	txn.stop()
	if txn.Stamp.Version > 0 {
		return
	}
	ctx := context.Background()
	// If this fails, the lease expires.
	_ = txn.catalog.submit(txn.key, newJob(ctx, change{edit: func(r *record) error {
		if r.lease(txn.ID) < 0 {
			return errUnchanged
		}
		r.endLease(txn.ID)
		return txn.catalog.dropAbandoned(ctx, r)
	}}))
}

// awaitEvery is how often the end of a transaction is looked for.
const awaitEvery = 100 * time.Millisecond

// OpenChange is a transaction that has begun and may yet commit.
type OpenChange struct {
	Table   string // empty if the transaction is to create it
	key, id string
}

// OpenChanges returns every transaction that began before the call and has not ended.
func (c *Catalog) OpenChanges(ctx context.Context) (open []OpenChange, _ error) {
	keys, err := c.keys(ctx, "table")
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		var r record
		if _, err := getLatest(ctx, c, key, &r); err != nil {
			return nil, err
		}
		for _, l := range r.Leases {
			open = append(open, OpenChange{Table: r.Name, key: key, id: l.Txn})
		}
	}
	return open, nil
}

// Await returns once a transaction has committed or never can. It removes a lease that has
// expired, since a writer that was only stalled could otherwise still commit.
func (c *Catalog) Await(ctx context.Context, txn OpenChange) error {
	for {
		r, err := c.update(ctx, txn.key, "", func(r *record) error {
			at, now := r.lease(txn.id), time.Now()
			if at < 0 || r.Leases[at].Expires >= now.Unix() {
				return errUnchanged
			}
			r.Leases = slices.Delete(r.Leases, at, at+1)
			return c.dropAbandoned(ctx, r)
		})
		if err != nil || r.lease(txn.id) < 0 {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(awaitEvery):
		}
	}
}
