package replica

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

// Chain is an extent on its way to some nodes. The first stores each piece and passes it to the
// second, and so on. A node goes on by itself if the next one fails.
//
// A node may wait for memory while the one before it holds some. Chains therefore run in the
// order of the nodes' names, so that they cannot wait for each other in a circle.
type Chain struct {
	stream  *transport.Stream // nil if it could not be opened
	isRelay bool              // the first node has been asked to pass the pieces on
	err     error             // of the first node
}

// OpenChain begins to store an extent. If the first node is of an earlier release, the chain
// ends there. Any failure is left for Finish to report. The caller must call Close.
func (c Cluster) OpenChain(ctx context.Context, nodes []string, put *rpc.Put) *Chain {
	ch := &Chain{}
	if len(nodes) > 1 {
		ch.stream, ch.err = transport.Ask(ctx, c.Conn, nodes[0], rpc.OpRelay, &rpc.Relay{Put: *put, Next: nodes[1:]})
		ch.isRelay = ch.err == nil
		if ch.isRelay || errors.Is(ch.err, transport.ErrDown) {
			return ch
		}
	}
	ch.stream, ch.err = transport.Ask(ctx, c.Conn, nodes[0], rpc.OpPut, put)
	return ch
}

// Send passes a piece on, unless the first node has failed.
func (ch *Chain) Send(piece *rpc.Piece) {
	if ch.err == nil {
		ch.err = transport.Send(ch.stream, piece)
	}
}

// Write sends bytes as pieces.
func (ch *Chain) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, rpc.PieceSize) {
		ch.Send(&rpc.Piece{Data: piece})
	}
	if ch.err != nil {
		return 0, ch.err
	}
	return len(data), nil
}

// Finish waits for the nodes, after the last piece. It returns how many of the first ones have stored
// the extent, and the failure of the next. There is none if that node was never asked.
func (ch *Chain) Finish() (_ catalog.Extent, stored int, _ error) {
	if ch.err != nil {
		return catalog.Extent{}, 0, ch.err
	}
	if !ch.isRelay {
		e, err := rpc.Expect[catalog.Extent](ch.stream)
		if err != nil {
			return catalog.Extent{}, 0, err
		}
		return *e, 1, nil
	}
	reply, err := rpc.Expect[rpc.Relayed](ch.stream)
	if err != nil {
		return catalog.Extent{}, 0, err
	}
	if reply.Failure != "" {
		err = &relayedError{text: reply.Failure, isDown: reply.IsDown}
	}
	return reply.Extent, 1 + int(reply.Others), err
}

// Close stops the nodes, unless they have finished.
func (ch *Chain) Close() {
	if ch.stream != nil {
		ch.stream.Close()
	}
}

// relayedError is the failure of a node, as the one before it has told.
type relayedError struct {
	text   string
	isDown bool
}

func (e *relayedError) Error() string { return e.text }

func (e *relayedError) Is(target error) bool { return e.isDown && target == transport.ErrDown }

// put sends content down a chain, with the results of Finish. A failure to read it counts as the first node's.
func (c Cluster) put(ctx context.Context, nodes []string, request *rpc.Put, content io.WriterTo) (_ catalog.Extent, stored int, _ error) {
	ch := c.OpenChain(ctx, nodes, request)
	defer ch.Close()
	buffered := bufio.NewWriterSize(ch, int(min(rpc.PieceSize, 2*request.Size+4096)))
	if _, err := content.WriteTo(buffered); err != nil {
		return catalog.Extent{}, 0, err
	}
	if err := buffered.Flush(); err != nil {
		return catalog.Extent{}, 0, err
	}
	ch.Send(&rpc.Piece{Last: true})
	e, stored, err := ch.Finish()
	if stored < 0 || stored > len(nodes) || stored == len(nodes) && err != nil {
		return catalog.Extent{}, 0, fmt.Errorf("node %s has reported %d copies, where %d were asked for", nodes[0], stored, len(nodes))
	}
	return e, stored, err
}
