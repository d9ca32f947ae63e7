package e2e

import (
	"net"
	"sync"
	"testing"
	"time"
)

// proxy passes connections on to a loopback address, and can cut, silence or slow them.
type proxy struct {
	address string

	mu     sync.Mutex
	conns  map[net.Conn]bool
	broken bool
	rate   int           // bytes a second to each client, or 0 for any
	delay  time.Duration // of what each client is sent
}

func startProxy(t *testing.T, target string) *proxy {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &proxy{address: l.Addr().String(), conns: map[net.Conn]bool{}}
	t.Cleanup(func() {
		_ = l.Close()
		p.cut()
	})
	go func() {
		for {
			client, err := l.Accept()
			if err != nil {
				return
			}
			go p.serve(client, target)
		}
	}()
	return p
}

func (p *proxy) serve(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	p.mu.Lock()
	refused := p.broken
	p.conns[client] = true
	p.mu.Unlock()
	if !refused {
		go p.pass(server, client, false)
		p.pass(client, server, true)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, client)
}

func (p *proxy) pass(to, from net.Conn, throttled bool) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	var due time.Time // when the link has carried all so far
	for {
		n, err := from.Read(buffer)
		p.mu.Lock()
		swallowed, rate, delay := p.broken, p.rate, p.delay
		p.mu.Unlock()
		if throttled {
			time.Sleep(delay)
		}
		if throttled && rate > 0 {
			const burst = 10 * time.Millisecond // makes up for sleeps that overshoot
			if time.Since(due) > burst {
				due = time.Now().Add(-burst)
			}
			due = due.Add(time.Duration(n) * time.Second / time.Duration(rate))
			time.Sleep(time.Until(due))
		}
		if err == nil && !swallowed {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}

// throttle limits what each client is sent from now on.
func (p *proxy) throttle(bytesPerSecond int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rate = bytesPerSecond
}

func (p *proxy) setDelay(delay time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.delay = delay
}

func (p *proxy) inUse() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.conns) > 0
}

// silence swallows all that is sent from now on, and refuses new connections.
func (p *proxy) silence() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.broken = true
}

// cut closes the connections, and lets new ones through.
func (p *proxy) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for conn := range p.conns {
		_ = conn.Close()
	}
	p.broken = false
}
