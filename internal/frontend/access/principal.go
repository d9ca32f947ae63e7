package access

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
)

// Principal is who has logged in to one session. A nil Principal stands for a NATS login or
// the command line, and has all rights and no limits.
type Principal struct {
	store  *Store
	id     string // empty for a guest, who came through an open port
	guest  string // the name that a guest gave
	rights atomic.Pointer[Rights]
	// isFounder says that a guest has created the first user. That session alone goes on, so that
	// it can grant that user rights or create a superuser.
	isFounder atomic.Bool
}

// usage is what a user has of this frontend. The store's lock guards it.
type usage struct {
	connections, statements int64
	pool                    *memory.Pool
}

// Name returns the user's name.
func (p *Principal) Name() string {
	if p == nil {
		return ""
	}
	if r := p.Rights(); r != nil {
		return r.name
	}
	return p.guest
}

// Rights returns those that the login or the last Refresh found.
func (p *Principal) Rights() *Rights {
	if p == nil {
		return nil
	}
	return p.rights.Load()
}

// ID implements catalog.User.
func (p *Principal) ID() string { return p.Rights().userID() }

// CheckOwner implements catalog.User.
func (p *Principal) CheckOwner(t *catalog.Table) error { return p.Rights().CheckOwner(t) }

// Refresh must precede each statement. It fails with ErrLogin if the session may not go on.
func (p *Principal) Refresh(ctx context.Context) error {
	if p == nil || p.isFounder.Load() {
		return nil
	}
	now, err := p.store.current(ctx)
	switch {
	case err != nil:
		return err
	case p.id == "" && now.hasUsers():
		return fmt.Errorf("%w: there are users now; log in as one of them", ErrLogin)
	case p.id == "" || p.Rights().policy == now.policy:
		return nil
	}
	if r := now.Roles[p.id]; r == nil || !r.Login {
		return fmt.Errorf("%w: user %q has been dropped, or may no longer log in", ErrLogin, p.Name())
	}
	p.rights.Store(now.rightsOf(p.id))
	return nil
}

// Connect counts a connection, until release is called.
func (p *Principal) Connect() (release func(), _ error) {
	limit := p.Rights().Limits().Connections
	release, ok := p.take(limit, func(u *usage) *int64 { return &u.connections })
	if !ok {
		return nil, fmt.Errorf("%w for user %q, whose CONNECTION LIMIT is %d", ErrTooManyConnections, p.Name(), limit)
	}
	return release, nil
}

// Admit counts a running statement, until release is called.
func (p *Principal) Admit() (release func(), _ error) {
	limit := p.Rights().Limits().Statements
	release, ok := p.take(limit, func(u *usage) *int64 { return &u.statements })
	if !ok {
		return nil, errkind.Busy.Errorf("user %q has reached max_concurrent_queries, which is %d; try again", p.Name(), limit)
	}
	return release, nil
}

// take counts even without a limit, so that one which is set later holds at once.
func (p *Principal) take(limit int64, counter func(*usage) *int64) (release func(), ok bool) {
	if p.Rights() == nil {
		return func() {}, true
	}
	s := p.store
	s.mu.Lock()
	defer s.mu.Unlock()
	count := counter(s.usageOf(p.id))
	if limit > 0 && *count >= limit {
		return nil, false
	}
	*count++
	return sync.OnceFunc(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		*count--
	}), true
}

// Pool returns the part of a process's memory that all of the user's statements share.
func (p *Principal) Pool(process *memory.Pool) *memory.Pool {
	limit := p.Rights().Limits().Memory
	if limit == 0 || limit >= process.Limit() {
		return process
	}
	s := p.store
	s.mu.Lock()
	defer s.mu.Unlock()
	u := s.usageOf(p.id)
	if u.pool == nil || u.pool.Limit() != limit {
		u.pool = process.Part(limit, "the user's max_memory")
	}
	return u.pool
}

// usageOf needs s.mu.
func (s *Store) usageOf(id string) *usage {
	if s.usage[id] == nil {
		s.usage[id] = &usage{}
	}
	return s.usage[id]
}
