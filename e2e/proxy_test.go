package e2e

import (
	"net"
	"sync"
	"testing"
)

// proxy passes connections on to a loopback address, and can cut or silence them.
type proxy struct {
	address string

	mu     sync.Mutex
	conns  map[net.Conn]bool
	broken bool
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
		go p.pass(server, client)
		p.pass(client, server)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, client)
}

func (p *proxy) pass(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		p.mu.Lock()
		swallowed := p.broken
		p.mu.Unlock()
		if err == nil && !swallowed {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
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
