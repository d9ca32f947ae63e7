package pgwire

import (
	"crypto/tls"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/settings"
)

// The numbers that a first message has in place of a version.
const (
	cancelCode = 1234<<16 | 5678
	tlsCode    = 1234<<16 | 5679
	gssCode    = 1234<<16 | 5680
)

// extensionPrefix starts the parameters that ask for extensions of the protocol. We have none.
const extensionPrefix = "_pq_."

func (c *conn) logIn() error {
	c.expectWithin(c.server.options.LoginTimeout)
	c.idle.Store(true)
	if c.server.stopping.Load() {
		return errShutdown
	}
	parameters, err := c.startUp()
	if err != nil {
		return err
	}
	name := parameters["user"]
	if err := types.ValidateName(name); err != nil {
		return fatal(badAuthorization, "the user: %v", err)
	}
	principal, err := c.authenticate(name)
	if err != nil {
		return err
	}
	c.idle.Store(false)
	c.large.Release()
	if err := c.open(principal); err != nil {
		return err
	}
	if err := c.configure(parameters); err != nil {
		return err
	}
	c.send(&pgproto3.AuthenticationOk{})
	c.reportSettings(true)
	c.send(&pgproto3.BackendKeyData{ProcessID: c.id, SecretKey: c.secret[:]})
	return c.becomeReady()
}

func (c *conn) hasTLS() bool { return c.conn != c.socket }

// startUp answers the requests for encryption, and returns the parameters of the startup message.
func (c *conn) startUp() (map[string]string, error) {
	for asked := map[uint32]bool{}; ; {
		body, err := c.readUntagged()
		if err != nil {
			return nil, err
		}
		code := be.Uint32(body)
		switch {
		case code == cancelCode:
			if request, err := decode[pgproto3.CancelRequest](body); err == nil {
				c.server.cancel(request)
			}
			return nil, errGone
		case code != tlsCode && code != gssCode:
			return c.negotiate(body)
		case asked[code] || c.hasTLS():
			return nil, fatal(protocolViolation, "the client has asked for encryption twice")
		case code == tlsCode && c.server.options.TLS != nil:
			err = c.startTLS()
		default:
			c.out = append(c.out, 'N')
			err = c.flush()
		}
		if err != nil {
			return nil, err
		}
		asked[code] = true
	}
}

func (c *conn) readUntagged() ([]byte, error) {
	length, err := c.take(lengthSize)
	if err != nil {
		return nil, err
	}
	size, err := bodySize(length, maxLoginMessage)
	if err != nil || size < lengthSize {
		return nil, fatal(protocolViolation, "this port speaks PostgreSQL's protocol, and that is no startup message")
	}
	return c.take(size)
}

func (c *conn) startTLS() error {
	if c.in.Buffered() > 0 { // which anyone on the way could have added
		return fatal(protocolViolation, "the client has sent data before the TLS handshake")
	}
	c.out = append(c.out, 'S')
	if err := c.flush(); err != nil {
		return err
	}
	secured := tls.Server(c.socket, c.server.options.TLS)
	if secured.HandshakeContext(c.server.ctx) != nil {
		return errGone
	}
	c.attach(secured)
	return nil
}

// negotiate brings a client that asks for a later minor version down to 3.0.
func (c *conn) negotiate(body []byte) (map[string]string, error) {
	major, minor := be.Uint16(body), be.Uint16(body[2:])
	if major != pgproto3.ProtocolVersion30>>16 {
		return nil, fatal(notSupported, "version %d.%d of the protocol is not supported; 3.0 is", major, minor)
	}
	if c.server.options.TLS != nil && !c.hasTLS() {
		return nil, fatal(badAuthorization, "this port requires TLS; connect with sslmode=verify-full")
	}
	be.PutUint32(body, pgproto3.ProtocolVersion30)
	m, err := decode[pgproto3.StartupMessage](body)
	if err != nil {
		return nil, err
	}
	var extensions []string
	for name := range m.Parameters {
		if strings.HasPrefix(name, extensionPrefix) {
			extensions = append(extensions, name)
			delete(m.Parameters, name)
		}
	}
	if minor > 0 || extensions != nil {
		c.send(&pgproto3.NegotiateProtocolVersion{NewestMinorProtocol: pgproto3.ProtocolVersion30, UnrecognizedOptions: extensions})
	}
	return m.Parameters, nil
}

func (c *conn) authenticate(name string) (*access.Principal, error) {
	login, err := c.server.options.Port.Begin(c.server.ctx, name, c.socket.RemoteAddr().String())
	if err != nil {
		return nil, err
	}
	if login.Verifier == nil {
		return login.Finish(true)
	}
	proved, final, err := c.challenge(login.Verifier)
	if err != nil {
		return nil, err
	}
	principal, err := login.Finish(proved)
	if err == nil {
		c.send(final)
	}
	return principal, err
}

func (c *conn) open(principal *access.Principal) (err error) {
	if err := c.server.admit(c); err != nil {
		return err
	}
	size := int64(connMemory)
	if c.hasTLS() {
		size += tlsMemory
	}
	if err := c.hold(size); err != nil {
		return fatal(tooManyConnections, "%v", err)
	}
	if c.disconnect, err = principal.Connect(); err != nil {
		return err
	}
	c.session = c.server.sessions.Open(session.Options{
		Principal: principal, Protocol: "postgres", Postgres: true, Address: c.socket.RemoteAddr().String(), PID: int32(c.id),
	})
	return nil
}

// configure takes the settings from the startup message. There is one database, by any name.
func (c *conn) configure(parameters map[string]string) error {
	changes := []settings.Change{
		{Name: settings.IdleSessionTimeout, Value: idleLimit},
		{Name: settings.IdleInTransactionTimeout, Value: idleInTransactionLimit},
	}
	options, err := parseOptions(parameters["options"])
	if err != nil {
		return err
	}
	changes = append(changes, options...)
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		switch name {
		case "user", "database", "options":
		case "replication":
			return fatal(notSupported, "replication is not supported")
		default:
			changes = append(changes, settings.Change{Name: name, Value: parameters[name]})
		}
	}
	for _, change := range changes {
		if err := c.session.SetDefault(change.Name, change.Value); err != nil {
			return err
		}
	}
	return nil
}

// parseOptions reads PGOPTIONS: -c name=value or --name=value, where a backslash keeps a space.
func parseOptions(text string) (changes []settings.Change, _ error) {
	const kept = "\x00" // which no parameter can hold
	for word := range strings.FieldsSeq(strings.NewReplacer(`\ `, kept, `\\`, `\`).Replace(text)) {
		if word == "-c" {
			continue
		}
		word = strings.TrimPrefix(strings.TrimPrefix(word, "-c"), "--")
		name, value, ok := strings.Cut(strings.ReplaceAll(word, kept, " "), "=")
		if !ok {
			return nil, fatal(badValue, "the startup options are written as -c name=value, not %.40q", word)
		}
		changes = append(changes, settings.Change{Name: strings.ReplaceAll(name, "-", "_"), Value: value})
	}
	return changes, nil
}
