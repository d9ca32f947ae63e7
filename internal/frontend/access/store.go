package access

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// recheckAfter is how long a policy is used without comparing it with the nodes' disks.
const recheckAfter = time.Second

// Store is a frontend's way to the users. It is safe for concurrent use.
type Store struct {
	catalog  *catalog.Catalog
	keys     keyring
	attempts attempts
	latest   atomic.Pointer[snapshot]

	mu    sync.Mutex
	usage map[string]*usage // by the ID of a user
}

// snapshot is a policy as it was read. Nothing changes that.
type snapshot struct {
	*policy
	record *catalog.Access
	read   time.Time
	// accepted has a digest of the password with which each user, by ID, last got in.
	accepted *digests
}

// NewStore reads nothing yet.
func NewStore(c replica.Cluster) *Store {
	return &Store{catalog: c.Catalog, keys: keyring{cluster: c}, usage: map[string]*usage{}}
}

// current returns a policy with every change that was acknowledged before the call.
func (s *Store) current(ctx context.Context) (*snapshot, error) {
	old := s.latest.Load()
	if old == nil {
		return s.read(ctx, &snapshot{})
	}
	if time.Since(old.read) < recheckAfter {
		if changed, err := s.catalog.HasChanged(ctx, old.record); err != nil || !changed {
			return old, err
		}
	}
	return s.read(ctx, old)
}

func (s *Store) read(ctx context.Context, old *snapshot) (*snapshot, error) {
	record, err := s.catalog.Access(ctx, old.record)
	if err != nil {
		return nil, err
	}
	now := &snapshot{policy: old.policy, record: record, read: time.Now(), accepted: old.accepted}
	if old.record == nil || old.record.Text != record.Text {
		now.accepted = newDigests()
		if now.policy, err = parsePolicy(record.Text); err != nil {
			return nil, err
		}
	}
	s.latest.Store(now)
	return now, nil
}

// update commits a change of the policy. It may call edit several times.
func (s *Store) update(ctx context.Context, edit func(*policy) error) error {
	return s.catalog.UpdateAccess(ctx, func(text string) (string, error) {
		p, err := parsePolicy(text)
		if err != nil {
			return "", err
		}
		if err := edit(p); err != nil {
			return "", err
		}
		return p.text()
	})
}
