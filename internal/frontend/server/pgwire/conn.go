package pgwire

import (
	"cmp"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	// connMemory is an idle connection's buffers, stack and session, and tlsMemory what TLS adds.
	connMemory = 32 << 10
	tlsMemory  = 48 << 10
	// A parsed statement is taken to need so many bytes, and so many for each of its text and values.
	treeMemory  = 512
	treePerByte = 8
)

func treeSize(bytes int) int64 { return treeMemory + treePerByte*int64(bytes) }

// conn is a client's connection. Other goroutines use only the first group of fields.
type conn struct {
	socket   net.Conn
	id       uint32
	secret   [4]byte
	admitted bool // guarded by server.mu
	idle     atomic.Bool
	current  atomic.Pointer[execution] // that the connection is waiting for, or sending the rows of

	wire
	server     *Server
	session    *session.Session
	disconnect func() // gives back the user's place, if it has one
	memory     *memory.Reservation
	held       int64
	reported   settings.Values

	statements map[string]*prepared
	portals    map[string]*portal
	inserts    insertBatch
	implicit   implicit
	// ready says that the last message was answered by ReadyForQuery, and skipping that
	// an extended query has failed, so that all is ignored until Sync.
	ready, skipping bool
}

func newConn(s *Server, socket net.Conn) *conn {
	pool := s.sessions.Engine().Pool()
	c := &conn{
		socket: socket, server: s, memory: pool.Reserve("a connection with its statements"),
		statements: map[string]*prepared{}, portals: map[string]*portal{},
	}
	c.large = pool.Reserve("a client's message")
	c.attach(socket)
	return c
}

// hold reserves memory until release.
func (c *conn) hold(bytes int64) error {
	if err := c.memory.Resize(c.held + bytes); err != nil {
		return err
	}
	c.held += bytes
	return nil
}

func (c *conn) release(bytes int64) {
	c.held -= bytes
	c.memory.Force(c.held)
}

func (c *conn) serve() {
	err := safely.Run(func() error {
		err := c.logIn()
		for err == nil {
			err = c.step()
		}
		return err
	})
	c.closePortals(func(*portal) bool { return true })
	if c.session != nil {
		c.session.Close()
	}
	if c.disconnect != nil {
		c.disconnect()
	}
	c.large.Release()
	c.memory.Release()
	if !errors.Is(err, errGone) {
		c.send(response(err, "FATAL"))
		_ = c.flush() // the connection ends either way
	}
	_ = c.conn.Close() // likewise
}

// step answers one message. Its error ends the connection.
func (c *conn) step() error {
	tag, size, err := c.awaitMessage()
	if err != nil {
		return err
	}
	if tag == 'd' || tag == 'c' || tag == 'f' { // the rest of a COPY that has failed
		return c.forward(io.Discard, size)
	}
	c.ready = false
	err = c.answer(tag, size)
	if isFatal(err) {
		return err
	}
	simple := tag == 'Q' || tag == 'F'
	failed := err != nil && !c.skipping
	if failed {
		c.fail(err)
		c.skipping = !simple
	}
	switch {
	case tag == 'S', simple && !c.skipping:
		return c.becomeReady()
	case failed, tag == 'H':
		return c.flush()
	case c.inserts.isPending():
		return nil
	}
	return c.flushIfFull()
}

func (c *conn) answer(tag byte, size int) error {
	if size > bufferSize {
		defer c.large.Release()
	}
	body, err := c.readBody(size)
	if err == nil && (!c.skipping || tag == 'S' || tag == 'X') {
		err = c.handle(tag, body)
	}
	if err == nil && len(c.out) > maxHeldAnswers {
		err = c.writeInserts()
	}
	return cmp.Or(c.unsent, err)
}

func (c *conn) readBody(size int) ([]byte, error) {
	if c.in.Buffered() < size {
		c.expectWithin(stallLimit)
	}
	return c.take(size)
}

// awaitMessage waits for as long as the session may be idle.
func (c *conn) awaitMessage() (tag byte, size int, err error) {
	if c.in.Buffered() >= headerSize && !c.ready {
		return c.readHeader(maxMessage)
	}
	name, state := settings.IdleInTransactionTimeout, idleInTransaction
	if c.ready && c.session.TransactionStatus() == engine.Idle {
		name, state = settings.IdleSessionTimeout, idleSession
	}
	limit := c.session.Settings().Duration(name)
	tag, size, err = c.awaitHeader(limit)
	if errors.Is(err, errSilent) {
		err = fatal(state, "the connection was idle for its %s of %s", name, limit)
	}
	return tag, size, err
}

func (c *conn) awaitHeader(limit time.Duration) (tag byte, size int, err error) {
	c.expectWithin(limit)
	c.idle.Store(c.ready)
	defer c.idle.Store(false)
	if c.ready && c.server.stopping.Load() {
		return 0, 0, errShutdown
	}
	tag, size, err = c.readHeader(maxMessage)
	if errors.Is(err, errSilent) && c.server.stopping.Load() {
		err = errShutdown
	}
	return tag, size, err
}

func (c *conn) handle(tag byte, body []byte) error {
	switch tag {
	case 'Q':
		return decoded(body, c.query)
	case 'P':
		return decoded(body, c.parse)
	case 'B':
		return decoded(body, c.bind)
	case 'D':
		return decoded(body, c.describe)
	case 'E':
		return decoded(body, c.execute)
	case 'C':
		return decoded(body, c.close)
	case 'H':
		return c.writeInserts()
	case 'S':
		c.skipping = false
		return c.commitImplicit()
	case 'F':
		return failf(notSupported, "the FunctionCall message is not supported")
	case 'X':
		return errGone
	}
	return fatal(protocolViolation, "there is no message of type %q", tag)
}

// message is a pointer to one of pgproto3's messages.
type message[M any] interface {
	*M
	Decode([]byte) error
}

// decode survives a decoder that trusts the counts in a message.
func decode[M any, P message[M]](body []byte) (P, error) {
	m := P(new(M))
	if safely.Run(func() error { return m.Decode(body) }) != nil {
		return nil, fatal(protocolViolation, "a message is malformed")
	}
	return m, nil
}

func decoded[M any, P message[M]](body []byte, handle func(P) error) error {
	m, err := decode[M, P](body)
	if err != nil {
		return err
	}
	return handle(m)
}

// fail reports an error that the connection survives.
func (c *conn) fail(err error) {
	c.abandonImplicit()
	c.session.Fail()
	c.send(response(err, "ERROR"))
}

var statusBytes = map[engine.TransactionStatus]byte{engine.Idle: 'I', engine.InTransaction: 'T', engine.FailedTransaction: 'E'}

func (c *conn) becomeReady() error {
	status := c.session.TransactionStatus()
	if status == engine.Idle {
		c.endPortals(nil, true)
	}
	c.reportSettings(false)
	c.send(&pgproto3.ReadyForQuery{TxStatus: statusBytes[status]})
	c.ready = true
	c.skipping = false
	err := c.flush()
	c.shrink()
	return err
}

// reportSettings sends those that have changed, or all.
func (c *conn) reportSettings(all bool) {
	now := c.session.Settings()
	if now == c.reported && !all {
		return
	}
	for s := range now.All() {
		if s.Reported && (all || s.Value != c.reported.Text(s.Name)) {
			c.send(&pgproto3.ParameterStatus{Name: s.Name, Value: cString(s.Value)})
		}
	}
	c.reported = now
}

func (c *conn) warn(warnings []string) {
	for _, text := range warnings {
		c.send(&pgproto3.NoticeResponse{Severity: "WARNING", SeverityUnlocalized: "WARNING", Code: string(warningState), Message: cString(text)})
	}
}
