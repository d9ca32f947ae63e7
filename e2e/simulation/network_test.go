//go:build linux

package simulation

import (
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/scand-db/scand/internal/cluster/rpc"
)

// network is the NATS servers, as their clients see them.
type network struct {
	world         *world
	jetStream     *jetStream
	links         []*link
	subscriptions map[string][]subscription // by subject, whose last token may be *
	partition     *partition                // nil if there is none
}

type subscription struct {
	link *link
	id   string
}

// partition cuts some hosts off from the others, with a server that still believes itself the stream's leader.
type partition struct {
	hosts  []*host
	stream *stream // as it was at the cut
	// isNoticed says that the servers have dropped each other's subscriptions.
	isNoticed bool
}

func (p *partition) cutsOff(l *link) bool {
	return p != nil && slices.Contains(p.hosts, l.process.host)
}

func newNetwork(w *world) *network {
	return &network{world: w, jetStream: newJetStream(oneOf("", "simulated", "simulated"), nil), subscriptions: map[string][]subscription{}}
}

func (n *network) connect(p *process) *link {
	l := &link{process: p, toServer: newPipe(), toClient: newPipe(), subjects: map[string]string{}}
	n.links = append(n.links, l)
	go n.serve(l)
	return l
}

func (n *network) disconnect(l *link) {
	l.toClient.close()
	for id := range l.subjects {
		n.unsubscribe(l, id)
	}
	n.links = slices.DeleteFunc(n.links, func(other *link) bool { return other == l })
}

func (n *network) subscribe(l *link, subject, id string) {
	if strings.ContainsAny(strings.TrimSuffix(subject, "*"), "*>") {
		n.world.fail("the simulated NATS server cannot match %s", subject)
	}
	n.unsubscribe(l, id)
	l.subjects[id] = subject
	n.subscriptions[subject] = append(n.subscriptions[subject], subscription{l, id})
}

func (n *network) unsubscribe(l *link, id string) {
	subject := l.subjects[id]
	delete(l.subjects, id)
	n.subscriptions[subject] = slices.DeleteFunc(n.subscriptions[subject], func(s subscription) bool { return s == subscription{l, id} })
	if len(n.subscriptions[subject]) == 0 {
		delete(n.subscriptions, subject)
	}
}

func (n *network) subscribers(subject string) []subscription {
	wild := subject[:strings.LastIndexByte(subject, '.')+1] + "*"
	return slices.Concat(n.subscriptions[subject], n.subscriptions[wild])
}

// publish takes a message from a client.
func (n *network) publish(from *link, m message) {
	if m.subject == rpc.AnnounceSubject { // a fault would be wasted on what nobody hears
		return
	}
	shown := m.subject
	if strings.HasPrefix(shown, "_INBOX") { // nats.go draws these names before the seed is set
		shown = "an inbox"
	}
	n.world.note("%s sends %d bytes %x to %s", from.process.name, len(m.data), uint32(xxhash.Sum64(m.data)), shown)
	if isForJetStream(m.subject) {
		n.world.carry(from.process, "request to JetStream", exposure(m), func() { n.request(from, m) })
	} else {
		n.world.carry(from.process, "message", exposure(m), func() { n.route(from, m) })
	}
	n.world.strike(from.process, exposure(m))
}

// exposure multiplies the rates of faults. It is high for the write of a table's record, which is rare among the messages and decides the most.
func exposure(m message) float64 {
	if strings.HasPrefix(m.subject, catalogPrefix+"table.") {
		return 5
	}
	return 1
}

func (n *network) route(from *link, m message) {
	isHeard := false
	for _, s := range n.subscribers(m.subject) {
		if n.partition.cutsOff(from) == n.partition.cutsOff(s.link) {
			s.link.send(s.id, m)
			isHeard = true
		} else if !n.partition.isNoticed {
			isHeard = true
		}
	}
	if !isHeard {
		n.answer(from, message{subject: m.reply, header: []byte("NATS/1.0 503\r\n\r\n")})
	}
}

// answer sends a message of the server's own to the client that has asked.
func (n *network) answer(to *link, m message) {
	for _, s := range n.subscribers(m.subject) {
		if s.link.process == to.process {
			s.link.send(s.id, m)
		}
	}
}

// request has JetStream serve a message.
func (n *network) request(from *link, m message) {
	js, w := n.jetStream, n.world
	var reply []byte
	var err error
	switch isRead := isRead(m.subject); {
	case js.isSilent, n.partition.cutsOff(from) && (!isRead || js.cluster == ""):
		return
	case n.partition.cutsOff(from):
		reply, err = js.read(n.partition.stream, m)
	case isRead && js.former != nil && !w.isSpared(from.process) && chance(0.5):
		reply, err = js.read(js.former, m)
	case isRead:
		reply, err = js.read(js.stream, m)
	default:
		reply, err = js.write(m, w.start.Add(w.now()))
		w.note("JetStream answers %s with %s", from.process.name, reply)
	}
	w.must(err)
	w.carry(from.process, "answer from JetStream", exposure(m), func() { n.answer(from, message{subject: m.reply, data: reply}) })
}

// restart breaks every connection, and has the stream go on from some state, or from none.
func (n *network) restart(from *stream) {
	for _, l := range n.links {
		l.reset()
	}
	n.partition = nil
	n.jetStream = newJetStream(n.jetStream.cluster, from)
}

// carry passes a message on: at once, never, late or twice.
func (w *world) carry(p *process, kind string, exposure float64, deliver func()) {
	if w.isSpared(p) || !chance(exposure*w.faults.messageRate) {
		deliver()
		return
	}
	js := w.network.jetStream
	deliverLater := func() {
		time.AfterFunc(between(time.Millisecond, 3*time.Second), func() {
			if w.network.jetStream == js { // no message outlasts the servers
				deliver()
			}
		})
	}
	fate := oneOf("lost", "late", "repeated")
	w.count(fate+" "+kind, p.name)
	switch fate {
	case "late":
		deliverLater()
	case "repeated":
		deliver()
		deliverLater()
	}
}

// latency returns how long what a process has just sent takes to arrive. All that follows waits behind it.
func (w *world) latency(p *process) time.Duration {
	if w.isSpared(p) || !chance(w.faults.stallRate) {
		return between(20*time.Microsecond, 2*time.Millisecond)
	}
	w.count("stalled connection", p.name)
	return between(5*time.Millisecond, 300*time.Millisecond)
}
