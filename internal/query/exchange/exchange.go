// Package exchange carries the partitions of a fragment's operators between the nodes that
// run it together. It knows nothing of what the rows mean.
//
// Each node opens one stream to each other, for all the channels of the fragment. A node
// keeps what arrives, in memory or on disk, without waiting for its own operators. So a
// sender waits only for the network, and no ring of waits can form. A channel ends when every
// node has sent its End. The receiver ends a stream after the last End, which tells the
// sender that all has arrived: only then may it finish.
//
// Any failure fails the fragment on all its nodes, and the frontend starts it again.
package exchange

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/transport"
)

// A node lets about so many bytes be on their way to it, from all the others together. That is
// most of its connection's room, since each frame wakes three processes however small it is.
const inFlight = 13 * transport.MaxPack

// Hub is the exchanges that a node takes part in.
type Hub struct {
	conn      *nats.Conn
	mu        sync.Mutex
	exchanges map[string]*Exchange
}

// NewHub returns a hub, whose Serve must answer rpc.OpExchange.
func NewHub(conn *nats.Conn) *Hub { return &Hub{conn: conn, exchanges: map[string]*Exchange{}} }

// Exchange is one node's part in a fragment. It is a [spill.Exchange].
type Exchange struct {
	hub     *Hub
	team    rpc.Team
	workers *sched.Workers
	ctx     context.Context
	fail    context.CancelCauseFunc

	channels  []*channel
	connected chan struct{} // closed once there will be no more channels
	greeted   []atomic.Bool // by node
	streams   []*transport.Stream
	confirmed sync.WaitGroup
	sent      atomic.Int64
}

// Join enters an exchange, which the caller must close. The context ends if it fails.
func (h *Hub) Join(ctx context.Context, team rpc.Team, workers *sched.Workers) (*Exchange, context.Context, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(team.Nodes) > rpc.MaxTeam || team.Self < 0 || team.Self >= len(team.Nodes) || h.exchanges[team.ID] != nil {
		return nil, nil, fmt.Errorf("an exchange needs a new ID, and up to %d nodes of which this is one", rpc.MaxTeam)
	}
	x := &Exchange{hub: h, team: team, workers: workers, connected: make(chan struct{}), greeted: make([]atomic.Bool, len(team.Nodes))}
	x.ctx, x.fail = context.WithCancelCause(ctx)
	h.exchanges[team.ID] = x
	return x, x.ctx, nil
}

// Nodes returns their number, and the position of this one.
func (x *Exchange) Nodes() (count, self int) { return len(x.team.Nodes), x.team.Self }

// Open returns the next channel. It is called before Connect.
func (x *Exchange) Open(receive func(*rpc.Chunk) error) spill.Channel {
	c := &channel{exchange: x, number: len(x.channels), receive: receive, complete: make(chan struct{})}
	c.open.Store(int64(len(x.team.Nodes) - 1))
	x.channels = append(x.channels, c)
	return c
}

// Connect opens the streams, once all nodes have joined.
func (x *Exchange) Connect() error {
	close(x.connected)
	x.streams = make([]*transport.Stream, len(x.team.Nodes))
	var opening errgroup.Group
	for node := range x.team.Nodes {
		if node != x.team.Self && len(x.channels) > 0 {
			opening.Go(func() error { return x.open(node) })
		}
	}
	return opening.Wait()
}

func (x *Exchange) open(node int) error {
	s, err := transport.Ask(x.ctx, x.hub.conn, x.team.Nodes[node], rpc.OpExchange, &rpc.Greeting{ID: x.team.ID, From: x.team.Self})
	if err != nil {
		return x.lose(node, err)
	}
	x.streams[node] = s
	x.confirmed.Go(func() {
		if _, err := transport.Receive[rpc.Empty](s); !errors.Is(err, io.EOF) {
			_ = x.lose(node, err) // the fragment learns of it from its context
		}
	})
	return nil
}

// share returns the bytes that may be on their way from one node to another.
func (x *Exchange) share() int { return inFlight / max(1, len(x.team.Nodes)-1) }

// lose fails the exchange for a fault that lies with another node, or on the way to it.
func (x *Exchange) lose(node int, cause error) error {
	x.fail(errkind.Peer.Errorf("the exchange with node %.80s has failed: %s", x.team.Nodes[node], fmt.Sprint(cause)))
	return context.Cause(x.ctx)
}

// Finish waits until the other nodes have all that this one has sent, and returns its bytes.
func (x *Exchange) Finish() (sent int64, _ error) {
	for _, c := range x.channels {
		if !c.ended.Load() {
			return 0, errors.New("internal error: a channel of an exchange was never ended")
		}
	}
	x.confirmed.Wait()
	return x.sent.Load(), context.Cause(x.ctx)
}

// Close leaves the exchange.
func (x *Exchange) Close() {
	x.fail(errors.New("the fragment has ended"))
	for _, s := range x.streams {
		if s != nil {
			s.Close()
		}
	}
	x.confirmed.Wait()
	x.hub.mu.Lock()
	defer x.hub.mu.Unlock()
	delete(x.hub.exchanges, x.team.ID)
}

// Serve takes what one other node sends.
func (h *Hub) Serve(ctx context.Context, s *transport.Stream) error {
	greeting, err := rpc.Expect[rpc.Greeting](s)
	if err != nil {
		return err
	}
	h.mu.Lock()
	x := h.exchanges[greeting.ID]
	h.mu.Unlock()
	if x == nil || greeting.From < 0 || greeting.From >= len(x.greeted) || greeting.From == x.team.Self {
		return errors.New("it is in no such exchange")
	}
	greeted := x.greeted[greeting.From].Swap(true)
	if greeted {
		return errors.New("it has that node's stream already")
	}
	defer context.AfterFunc(x.ctx, func() { s.Abort(context.Cause(x.ctx)) })()
	if err := s.Widen(int64(x.share())); err != nil {
		return x.lose(greeting.From, err)
	}
	select {
	case <-x.connected:
		return x.receive(s, greeting.From)
	case <-ctx.Done():
		return x.lose(greeting.From, context.Cause(ctx))
	}
}

func (x *Exchange) receive(s *transport.Stream, from int) error {
	ended := make([]bool, len(x.channels))
	for open := len(ended); open > 0; {
		chunk, err := rpc.Expect[rpc.Chunk](s)
		if err == nil && (chunk.Channel < 0 || chunk.Channel >= len(ended) || ended[chunk.Channel]) {
			err = errors.New("it has sent on a channel that is not open")
		}
		if err != nil {
			return x.lose(from, err)
		}
		c := x.channels[chunk.Channel]
		if chunk.End {
			ended[chunk.Channel] = true
			open--
			c.heardEnd()
		} else if err := c.receive(chunk); err != nil {
			x.fail(err)
			return err
		}
	}
	return nil
}

// channel is a [spill.Channel].
type channel struct {
	exchange *Exchange
	number   int
	receive  func(*rpc.Chunk) error
	ended    atomic.Bool  // by this node
	open     atomic.Int64 // other nodes that have yet to end it
	complete chan struct{}
}

func (c *channel) Send(node int, chunk *rpc.Chunk) error {
	x := c.exchange
	chunk.Channel = c.number
	for _, block := range chunk.Blocks {
		x.sent.Add(int64(len(block)))
	}
	if err := x.workers.Blocking(func() error { return transport.Queue(x.streams[node], chunk, x.share()) }); err != nil {
		return x.lose(node, err)
	}
	return nil
}

func (c *channel) End(ctx context.Context) error {
	x := c.exchange
	c.ended.Store(true)
	for node, s := range x.streams {
		if s == nil {
			continue
		}
		if err := transport.Send(s, &rpc.Chunk{Channel: c.number, End: true}); err != nil {
			return x.lose(node, err)
		}
	}
	select {
	case <-c.complete:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (c *channel) heardEnd() {
	open := c.open.Add(-1)
	if open == 0 {
		close(c.complete)
	}
}
