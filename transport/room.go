package transport

import (
	"strconv"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/inflight"
)

// Credit bounds what one stream's reader has not yet taken. Room bounds what is on its way
// to a connection from all its streams, since NATS drops a connection that has 64 MiB
// pending, and pulses wait behind data. Room is counted in bytes and comes back as soon as
// they arrive, read or not, so a stream that nobody reads cannot hold the others up.
const (
	// connectionRoom takes a third of the longest silence to cross a link of 10 Mbit/s.
	connectionRoom = 4 << 20
	// maxRoom is all that credit lets one stream use.
	maxRoom = window * maxFrameData
	// minRoom is every stream's, however much the others hold.
	minRoom = 4 << 10
	// A stream that has sent little gets one part in quietShare of its limit.
	quietShare = 32
	// roomGrowth is how many times the bytes that a stream has lately sent it may hold.
	roomGrowth = 16

	// roomHeader has the first room, on an open. A node that sees it counts room, and so
	// shows the caller that it can. The first release ignores it, and knows only credit.
	roomHeader = "Scand-Room"
)

// budgets has one for each connection that has streams.
var budgets = struct {
	sync.Mutex
	of map[*nats.Conn]*connectionBudget
}{of: map[*nats.Conn]*connectionBudget{}}

type connectionBudget struct {
	*inflight.Budget
	streams int
}

// inbound is the room that a stream gives the other side. Its totals count from the open.
type inbound struct {
	conn    *nats.Conn
	share   *inflight.Share
	granted int64 // the total that the other side may use
	used    int64 // the total that has arrived, or been given back
	recent  int64 // bytes that have arrived since any were given back
	// most is all the room that the reader wants. A steady stream has it until the other side gives some back.
	most     int64
	isSteady bool
}

// newInbound returns one that the caller must close.
func newInbound(conn *nats.Conn) *inbound {
	budgets.Lock()
	defer budgets.Unlock()
	b := budgets.of[conn]
	if b == nil {
		b = &connectionBudget{Budget: inflight.NewBudget(connectionRoom)}
		budgets.of[conn] = b
	}
	b.streams++
	return &inbound{conn: conn, share: b.NewShare(), most: maxRoom}
}

func (in *inbound) close() {
	in.share.Hold(0)
	budgets.Lock()
	defer budgets.Unlock()
	b := budgets.of[in.conn]
	b.streams--
	if b.streams == 0 {
		delete(budgets.of, in.conn)
	}
}

// target is the room that the other side should have now.
func (in *inbound) target() int64 {
	limit := in.share.Limit()
	if !in.isSteady {
		limit = min(limit, max(limit/quietShare, roomGrowth*in.recent))
	}
	return max(minRoom, min(limit, in.most))
}

// grant tops the room up, and returns its total.
func (in *inbound) grant() int64 {
	in.granted = max(in.granted, in.used+in.target())
	in.share.Hold(in.granted - in.used)
	return in.granted
}

// arrive accounts for a frame, and reports whether it has kept within the room.
func (in *inbound) arrive(f frame) bool {
	if f.Kind != kindData && f.Used < in.used { // a later pulse has overtaken it, on a new connection
		return true
	}
	in.recent += int64(len(f.Data))
	expected := in.used + int64(len(f.Data))
	if f.Used < expected || f.Used > in.granted {
		return false
	}
	if f.Used > expected {
		in.recent, in.isSteady = 0, false
	}
	in.used = f.Used
	in.share.Hold(in.granted - in.used)
	return true
}

// isLow reports whether the other side should get more room before the next pulse, after a frame
// of some size. It always does if another such frame would not fit.
func (in *inbound) isLow(size int) bool {
	left := in.granted - in.used
	return left <= in.target()/2 || left < int64(size)
}

// outbound is the room that the other side has given a stream.
type outbound struct {
	granted, used int64 // as the other side's inbound will have them
	recent        int64 // bytes sent since the last pulse
	unanswered    int64 // the size of the last data frame, until the other side is heard again
}

func (out *outbound) left() int64 { return out.granted - out.used }

// fits reports whether to send now, of so many bytes, as many as there is room for. If more room
// is sure to be on its way, a frame waits for that and is not cut.
func (out *outbound) fits(size int64) bool {
	return out.left() >= max(1, min(size, out.unanswered))
}

func (out *outbound) use(bytes int64) {
	out.unanswered = bytes
	out.used += bytes
	out.recent += bytes
}

// giveBack is called at each pulse. It counts as used the room that the stream has shown
// no need for, which frees it for other streams, and reports whether there was any.
func (out *outbound) giveBack() bool {
	unneeded := max(0, out.left()-max(minRoom, roomGrowth*out.recent))
	out.used += unneeded
	out.recent, out.unanswered = 0, 0
	return unneeded > 0
}

// offeredRoom returns the room in an open's header, or 0 if the caller counts none.
func offeredRoom(header nats.Header) int64 {
	room, err := strconv.ParseInt(header.Get(roomHeader), 10, 64)
	if err != nil {
		return 0
	}
	return max(0, room)
}

// countsRoom reports whether the other side is known to. The caller holds s.mu.
func (s *Stream) countsRoom() bool { return s.out.granted > 0 }

// stampRoom adds to a frame what the other side can understand. The caller holds s.mu.
func (s *Stream) stampRoom(f *frame) {
	switch {
	case f.Kind == kindOpen:
		f.header = nats.Header{roomHeader: {strconv.FormatInt(s.in.grant(), 10)}}
	case s.countsRoom():
		f.Room, f.Used = s.in.grant(), s.out.used
	}
}
