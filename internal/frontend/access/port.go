package access

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
)

// PortOptions describe a listener.
type PortOptions struct {
	Address  net.Addr // that it is bound to
	TLS      bool
	WaiveTLS bool
}

// Port lets in the clients of one listener.
type Port struct {
	store      *Store
	isLoopback bool
}

// OpenPort fails unless a listener may take clients. Beyond loopback that needs users, and TLS
// unless it is waived.
func (s *Store) OpenPort(ctx context.Context, o PortOptions) (*Port, error) {
	if tcp, ok := o.Address.(*net.TCPAddr); ok && tcp.IP.IsLoopback() {
		return &Port{store: s, isLoopback: true}, nil
	}
	now, err := s.current(ctx)
	switch {
	case err != nil:
		return nil, err
	case !now.hasUsers():
		return nil, fmt.Errorf(`%s is not a loopback address, and there are no users; create one with: frontend query "CREATE USER admin SUPERUSER PASSWORD '...'"`, o.Address)
	case !o.TLS && !o.WaiveTLS:
		return nil, fmt.Errorf("%s is not a loopback address, so it needs TLS; give --tls-cert and --tls-key, or waive it with --no-tls", o.Address)
	}
	return &Port{store: s}, nil
}

// IsOpen reports whether any name gets in, with all rights and no password.
func (p *Port) IsOpen(ctx context.Context) (bool, error) {
	now, err := p.store.current(ctx)
	return err == nil && p.isOpenUnder(now), err
}

func (p *Port) isOpenUnder(now *snapshot) bool { return p.isLoopback && !now.hasUsers() }

// Login is one attempt to get in.
type Login struct {
	// Verifier is nil if the port is open. For a name that cannot log in it is made up, so that
	// the exchange does not tell which users exist.
	Verifier *Verifier

	store  *Store
	policy *snapshot
	origin origin
	name   string
	id     string // empty unless the name can log in
}

// Begin starts a login from a remote address, given as host:port.
func (p *Port) Begin(ctx context.Context, name, address string) (*Login, error) {
	now, err := p.store.current(ctx)
	if err != nil {
		return nil, err
	}
	l := &Login{store: p.store, policy: now, name: name, origin: origin{address: siteOf(address), name: types.FoldName(name)}}
	if p.isOpenUnder(now) {
		return l, nil
	}
	if err := p.store.attempts.admit(l.origin, false); err != nil {
		return nil, err
	}
	id, _ := now.find(name)
	r := now.Roles[id]
	if r == nil || !r.Login || r.Verifier == nil {
		l.Verifier = mockVerifier(now.Nonce, l.origin.name)
		return l, nil
	}
	l.id = id
	if l.Verifier, err = p.store.keys.unseal(ctx, r.Verifier); err != nil {
		return nil, err
	}
	return l, nil
}

// Finish is told whether the client has proved that it knows the password.
func (l *Login) Finish(proved bool) (*Principal, error) {
	if l.Verifier == nil {
		return &Principal{store: l.store, guest: l.name}, nil
	}
	failed := !proved || l.id == ""
	if err := l.store.attempts.admit(l.origin, failed); err != nil {
		return nil, err
	}
	if failed {
		return nil, fmt.Errorf("password %w for user %.64q", ErrLogin, l.name)
	}
	p := &Principal{store: l.store, id: l.id}
	p.rights.Store(l.policy.rightsOf(l.id))
	return p, nil
}

// CheckPassword is a whole login with a plain password.
func (p *Port) CheckPassword(ctx context.Context, name, password, address string) (*Principal, error) {
	l, err := p.Begin(ctx, name, address)
	if err != nil {
		return nil, err
	}
	if l.Verifier == nil || l.policy.accepted.has(l.id, password) {
		return l.Finish(true)
	}
	proved := l.Verifier.accepts(password)
	if proved {
		l.policy.accepted.put(l.id, password)
	}
	return l.Finish(proved)
}

// digests spares a client that sends its password with each request the cost of PBKDF2.
type digests struct {
	key []byte

	mu   sync.Mutex
	byID map[string][]byte
}

func newDigests() *digests { return &digests{key: randomBytes(sha256.Size), byID: map[string][]byte{}} }

func (d *digests) has(id, password string) bool {
	given := sign(d.key, password)
	d.mu.Lock()
	defer d.mu.Unlock()
	return hmac.Equal(d.byID[id], given)
}

func (d *digests) put(id, password string) {
	given := sign(d.key, password)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.byID[id] = given
}
