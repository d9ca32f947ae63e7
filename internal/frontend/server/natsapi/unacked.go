package natsapi

import "github.com/scand-db/scand/internal/cluster/inflight"

// maxUnacked bounds the frames of all streams that no client has acknowledged. They may
// all be for one connection, which NATS drops when it has 64 MiB pending. A lone stream
// gets 8 MiB, which is maxCredit pages.
const maxUnacked = 12 << 20

// unacked is the frames of a stream that may still be on their way.
type unacked struct {
	share *inflight.Share
	sizes []int64 // oldest first
	bytes int64
}

// hasRoom always lets one frame go, so that a stream waits only for its own client.
func (u *unacked) hasRoom() bool { return len(u.sizes) == 0 || u.bytes < u.share.Limit() }

func (u *unacked) add(size int64) {
	u.sizes = append(u.sizes, size)
	u.bytes += size
	u.share.Hold(u.bytes)
}

// keep forgets all but the latest frames.
func (u *unacked) keep(frames int64) {
	for int64(len(u.sizes)) > frames {
		u.bytes -= u.sizes[0]
		u.sizes = u.sizes[1:]
	}
	u.share.Hold(u.bytes)
}
