package follow

import (
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

// A position must tell its stream from a later one of the same name, whose first messages it
// would skip. The time of creation does that, except on nats-server 2.10 and 2.11.0: if a
// stream is edited there after a restart, that restart becomes its time of creation at the
// next one. On those servers a position holds the time of its last message instead.

// keepsCreated reports whether a position can rely on the stream's time of creation. A mirror's
// must, since its messages have the times of another stream.
func keepsCreated(info *jetstream.StreamInfo) bool {
	version := info.Config.Metadata["_nats.ver"] // which servers give from 2.11 on
	return version != "" && version != "2.11.0" || info.Config.Mirror != nil
}

// continues reports whether reading on from a position takes each of the stream's messages once.
func continues(at catalog.Position, info *jetstream.StreamInfo) bool {
	switch {
	case at.Sequence > int64(info.State.LastSeq):
		return false
	case at.Created == info.Created.UnixNano():
		return true
	case at.Sequence == 0 || info.Config.Mirror != nil:
		return false
	case int64(info.State.FirstSeq) > at.Sequence:
		return true // whichever stream it is, it has no message to skip
	default:
		// All the messages of a stream that was made anew are later than the position.
		return info.State.FirstTime.UnixNano() <= at.Created
	}
}

// position returns that of a table which has followed the stream up to a message.
func (r *reader) position(last message) catalog.Position {
	at := catalog.Position{Created: r.created, Sequence: last.sequence}
	if !keepsCreated(r.stream.CachedInfo()) {
		at.Created = last.stored.UnixNano()
	}
	return at
}
