//go:build linux

package simulation

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"
)

// pipe is one direction of a connection. A write never waits.
type pipe struct {
	mu       sync.Mutex
	changed  sync.Cond
	data     bytes.Buffer
	isClosed bool
}

func newPipe() *pipe {
	p := &pipe{}
	p.changed.L = &p.mu
	return p
}

func (p *pipe) Write(data []byte) (int, error) {
	if p.isClosed {
		return 0, io.ErrClosedPipe
	}
	p.changed.Signal()
	return p.data.Write(data)
}

// await returns once a read would not block.
func (p *pipe) await() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.data.Len() == 0 && !p.isClosed {
		p.changed.Wait()
	}
}

func (p *pipe) close() {
	p.isClosed = true
	p.changed.Signal()
}

// link is a connection between a process and the NATS server.
type link struct {
	process            *process
	toServer, toClient *pipe
	subjects           map[string]string // by the ID of their subscription
}

// reset breaks the connection, and loses what is on its way.
func (l *link) reset() {
	for _, p := range []*pipe{l.toServer, l.toClient} {
		p.data.Reset()
		p.close()
	}
}

// clientEnd is the net.Conn of a link. It has no deadlines, as the product watches for silence itself.
type clientEnd struct{ *link }

func (c clientEnd) Read(into []byte) (int, error) {
	c.toClient.await()
	c.process.awaitRunning()
	return c.toClient.data.Read(into)
}

func (c clientEnd) Write(data []byte) (int, error) {
	c.process.awaitRunning()
	return c.toServer.Write(data)
}

func (c clientEnd) Close() error {
	c.toServer.close()
	c.toClient.close()
	return nil
}

func (clientEnd) LocalAddr() net.Addr              { return &net.TCPAddr{} }
func (clientEnd) RemoteAddr() net.Addr             { return &net.TCPAddr{} }
func (clientEnd) SetDeadline(time.Time) error      { return nil }
func (clientEnd) SetReadDeadline(time.Time) error  { return nil }
func (clientEnd) SetWriteDeadline(time.Time) error { return nil }

// serverEnd reads what a client has sent, after the latency of the network.
type serverEnd struct{ *link }

func (s serverEnd) Read(into []byte) (int, error) {
	s.toServer.await()
	time.Sleep(s.process.world.latency(s.process))
	return s.toServer.data.Read(into)
}

// message is what a client publishes or is sent.
type message struct {
	subject, reply string
	header, data   []byte
}

// serve speaks the client protocol of NATS until the link breaks.
func (n *network) serve(l *link) {
	defer n.disconnect(l)
	fmt.Fprintf(l.toClient, `INFO {"version":"2.12.0","proto":1,"headers":true,"jetstream":true,"max_payload":1048576,"cluster":%q}`+"\r\n", n.jetStream.cluster)
	r := bufio.NewReaderSize(serverEnd{l}, 16<<10)
	for {
		line, err := r.ReadString('\n')
		if err != nil {
			return
		}
		switch words := strings.Fields(line); words[0] {
		case "CONNECT", "PONG":
		case "PING":
			fmt.Fprint(l.toClient, "PONG\r\n")
		case "SUB":
			n.subscribe(l, words[1], words[2])
		case "UNSUB":
			n.unsubscribe(l, words[1])
		case "PUB", "HPUB":
			m, err := readMessage(r, words)
			if err != nil {
				return
			}
			n.publish(l, m)
		default:
			n.world.fail("the simulated NATS server does not know %q", line)
		}
	}
}

// readMessage takes the words of "PUB subject [reply] size" or "HPUB subject [reply] header size".
func readMessage(r io.Reader, words []string) (m message, err error) {
	var headerSize int
	size, err := strconv.Atoi(words[len(words)-1])
	subjects := words[1 : len(words)-1]
	if err == nil && words[0] == "HPUB" {
		headerSize, err = strconv.Atoi(words[len(words)-2])
		subjects = words[1 : len(words)-2]
	}
	if err != nil {
		return m, err
	}
	m.subject = subjects[0]
	if len(subjects) > 1 {
		m.reply = subjects[1]
	}
	body := make([]byte, size+len("\r\n"))
	_, err = io.ReadFull(r, body)
	m.header, m.data = body[:headerSize], body[headerSize:size]
	return m, err
}

// send gives a client a message of one of its subscriptions.
func (l *link) send(id string, m message) {
	if l.toClient.isClosed {
		return
	}
	size := len(m.header) + len(m.data)
	if len(m.header) == 0 {
		fmt.Fprintf(l.toClient, "MSG %s %s %s %d\r\n", m.subject, id, m.reply, size)
	} else {
		fmt.Fprintf(l.toClient, "HMSG %s %s %s %d %d\r\n", m.subject, id, m.reply, len(m.header), size)
	}
	l.toClient.data.Write(m.header)
	l.toClient.data.Write(m.data)
	l.toClient.data.WriteString("\r\n")
}
