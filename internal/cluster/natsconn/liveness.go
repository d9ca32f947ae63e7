package natsconn

import (
	"fmt"
	"math"
	"net"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// pingInterval makes a live server send something this often, on an idle connection too.
	pingInterval = 2 * time.Second
	// maxSilence is how many of those intervals a server may send nothing.
	maxSilence = 5
	// A write that takes blockedWrite has waited for the server to read.
	blockedWrite = 250 * time.Millisecond
)

// dropSilentServer is the option that leaves a server which has stopped without closing
// its connections. The library's own check will not do: it counts only pongs, which a slow
// link delays behind data, and it cannot run while a write is blocked.
func dropSilentServer(o *nats.Options) error {
	if o.PingInterval <= 0 || o.PingInterval > pingInterval {
		o.PingInterval, o.MaxPingsOut = pingInterval, math.MaxInt32
	}
	dialer := watchingDialer{o.CustomDialer}
	switch {
	case o.CustomDialer != nil:
	case o.Dialer != nil:
		dialer.inner = o.Dialer
	default:
		dialer.inner = &net.Dialer{Timeout: o.Timeout}
	}
	o.CustomDialer = dialer
	return nil
}

type watchingDialer struct{ inner nats.CustomDialer }

func (d watchingDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := d.inner.Dial(network, address)
	if err != nil {
		return nil, err
	}
	watched := &watchedConn{Conn: conn}
	go watched.watch()
	return watched, nil
}

// SkipTLSHandshake passes on the library's question to a dialer that does TLS itself.
func (d watchingDialer) SkipTLSHandshake() bool {
	skipper, ok := d.inner.(interface{ SkipTLSHandshake() bool })
	return ok && skipper.SkipTLSHandshake()
}

// watchedConn closes itself once the server has shown no sign of life for too long.
type watchedConn struct {
	net.Conn
	// silence counts intervals and not time, so that a pause of this process is not held
	// against the server.
	silence atomic.Int32
	closed  atomic.Bool
}

func (c *watchedConn) watch() {
	for !c.closed.Load() {
		time.Sleep(pingInterval)
		if c.silence.Add(1) > maxSilence {
			_ = c.Close() // the library's next read has the error
		}
	}
}

func (c *watchedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.silence.Store(0)
	}
	return n, c.explain(err)
}

// Write takes the end of a wait as a sign of life, since the library may read nothing while
// it writes. A quick write shows nothing: the kernel takes it for a frozen server too.
func (c *watchedConn) Write(p []byte) (int, error) {
	start := time.Now()
	n, err := c.Conn.Write(p)
	if err == nil && time.Since(start) > blockedWrite {
		c.silence.Store(0)
	}
	return n, c.explain(err)
}

func (c *watchedConn) Close() error {
	c.closed.Store(true)
	return c.Conn.Close()
}

func (c *watchedConn) explain(err error) error {
	if err != nil && c.silence.Load() > maxSilence {
		return fmt.Errorf("%w: the server at %s has sent nothing for %v", nats.ErrStaleConnection, c.RemoteAddr(), maxSilence*pingInterval)
	}
	return err
}
