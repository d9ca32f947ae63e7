package transport

import (
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	// maxHeld bounds the memory of the messages that a node's handlers hold together.
	// It admits the largest single message.
	maxHeld = maxMessage + msgpack.MaxSwelling
	// smallHolding is always admitted, so that large requests cannot shut the usual ones out.
	smallHolding = 1 << 20
)

// holding is a stream's part of what a node holds: its first message, which the handler
// keeps, and its latest. It belongs to the goroutine that receives. On a frontend it is nil.
type holding struct {
	node        *atomic.Int64
	first, size int64
}

// hold accounts for the message that is arriving, at its size so far.
func (h *holding) hold(bytes int) error {
	if h == nil {
		return nil
	}
	before := h.size
	h.size = h.first + int64(bytes)
	if h.node.Add(h.size-before) > maxHeld && h.size > max(before, smallHolding) {
		return errkind.Busy.Errorf("it is busy with %d MiB of large requests; try again later", maxHeld>>20)
	}
	return nil
}

// holdDecoded accounts for a whole message, before it is decoded.
func (h *holding) holdDecoded(message []byte) error {
	if h == nil {
		return nil
	}
	err := h.hold(len(message) + msgpack.Swelling(message))
	if h.first == 0 {
		h.first = h.size
	}
	return err
}

func (h *holding) release() { h.node.Add(-h.size) }
