package follow

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/frontend/errcode"
)

const (
	// messageOverhead is about what the server counts for a message besides its subject and data.
	messageOverhead = 100
	// fetchMessages bounds one request, for which the library allocates a place for each.
	fetchMessages = 1 << 14
	// idleTime is how long a consumer is trusted while it delivers nothing. Its last
	// message may have been lost, which only a new one would show.
	idleTime = 20 * time.Second
	// abandonTime is how long the server keeps the consumer of a follower that has died.
	abandonTime = time.Minute
)

// errAfresh asks for a new consumer, at the table's position.
var errAfresh = errors.New("the follower must begin again at the table's position")

type message struct {
	sequence int64
	subject  string
	stored   time.Time
	data     []byte
}

// reader is a consumer that delivers each message once, in order.
type reader struct {
	stream   jetstream.Stream
	consumer jetstream.Consumer
	conn     *nats.Conn
	// reconnected spares the wait for a heartbeat of a consumer that went with its server.
	reconnected chan nats.Status
	log         *slog.Logger
	filtered    bool
	batchBytes  int
	// once spares the wait for messages that the stream does not have yet.
	once bool

	created, end int64 // of the stream, when it was opened
	sequence     int64 // of the last message, or the one before the first; 0 for any start
	delivered    uint64
	pending      uint64
	missed       int64 // sequences that the stream no longer had, since the last warning
}

// open makes a consumer that starts after f.Position.
func (f *follower) open(ctx context.Context) (*reader, error) {
	r := &reader{conn: f.Conn, batchBytes: f.batchBytes, once: f.Once, log: f.engine.Log.With("stream", f.Stream), filtered: f.Subject != ""}
	err := permission.Do(ctx, r.conn, "$JS.API.STREAM.INFO."+f.Stream, func(ctx context.Context) (err error) {
		r.stream, err = f.js.Stream(ctx, f.Stream)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("stream %q: %w", f.Stream, err)
	}
	info := r.stream.CachedInfo()
	r.created, r.end = info.Created.UnixNano(), int64(info.State.LastSeq)
	if r.sequence, err = f.start(info); err != nil {
		return nil, err
	}
	config := jetstream.ConsumerConfig{
		Name: "scand-" + rand.Text(), FilterSubject: f.Subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: uint64(r.sequence + 1),
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: abandonTime,
	}
	if limit := info.Config.ConsumerLimits.InactiveThreshold; limit > 0 {
		config.InactiveThreshold = min(abandonTime, limit)
	}
	subject := strings.TrimSuffix("$JS.API.CONSUMER.CREATE."+f.Stream+"."+config.Name+"."+f.Subject, ".")
	err = permission.Do(ctx, r.conn, subject, func(ctx context.Context) (err error) {
		r.consumer, err = r.stream.CreateConsumer(ctx, config)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("making a consumer of stream %q: %w", f.Stream, err)
	}
	r.pending, r.reconnected = r.consumer.CachedInfo().NumPending, r.conn.StatusChanged(nats.CONNECTED)
	return r, nil
}

// start returns the sequence after which to read, if the stream can be followed.
func (f *follower) start(info *jetstream.StreamInfo) (int64, error) {
	at, last := f.Position, int64(info.State.LastSeq)
	switch {
	case info.Config.Retention != jetstream.LimitsPolicy:
		return 0, errcode.New(errcode.BadRequest, "stream %q removes a message once it is delivered, so a crash could lose rows; follow one with limits retention", f.Stream)
	case continues(at, info):
		return at.Sequence, nil
	case at.Sequence == 0 || f.From > 0:
		if f.From > last+1 {
			return 0, errcode.New(errcode.BadRequest, "stream %q ends at sequence %d, so --from can be at most %d", f.Stream, last, last+1)
		}
		return max(0, f.From-1), nil
	}
	return 0, errcode.New(errcode.BadRequest, "table %q has followed stream %q to sequence %d, but the stream has since been made anew or set back; "+
		"say where to go on with --from SEQUENCE", f.Table, f.Stream, at.Sequence)
}

func (r *reader) close() {
	r.conn.RemoveStatusListener(r.reconnected)
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = r.stream.DeleteConsumer(ctx, r.consumer.CachedInfo().Name) // or else the server does, in time
}

// gather waits for a message, and returns it with those that come in some time after.
// Any that it returns are good, even with an error.
func (r *reader) gather(ctx context.Context, every time.Duration) ([]message, error) {
	batch, err := r.consumer.Fetch(1, jetstream.FetchMaxWait(idleTime), jetstream.FetchHeartbeat(idleTime/8))
	if err != nil {
		return nil, err
	}
	messages, err := r.take(ctx, nil, batch)
	if err != nil {
		return nil, err
	} else if len(messages) == 0 {
		return nil, errAfresh
	}
	messages, err = r.fill(ctx, messages, time.Now().Add(every))
	if r.missed > 0 {
		r.log.Warn("messages had left the stream before they could be followed", "count", r.missed, "before", r.sequence)
		r.missed = 0
	}
	return messages, err
}

// fill appends up to a batch of messages that are waiting or come before a deadline, in as
// many requests as the server's limit on each calls for.
func (r *reader) fill(ctx context.Context, messages []message, deadline time.Time) ([]message, error) {
	count := fetchMessages
	if limit := r.consumer.CachedInfo().Config.MaxRequestBatch; limit > 0 {
		count = min(count, limit)
	}
	for room := r.batchBytes; room > 0 && (!r.once || r.pending > 0); {
		if r.once {
			count = int(min(uint64(count), r.pending))
		}
		batch, err := r.consumer.Fetch(count, jetstream.FetchMaxBytes(room), jetstream.FetchMaxWait(max(time.Millisecond, time.Until(deadline))))
		if err != nil {
			return messages, err
		}
		before := len(messages)
		messages, err = r.take(ctx, messages, batch)
		if err != nil || len(messages)-before < count || r.pending == 0 && time.Now().After(deadline) {
			return messages, err
		}
		for _, m := range messages[before:] {
			room -= len(m.subject) + len(m.data) + messageOverhead
		}
	}
	return messages, nil
}

// take appends messages up to the first gap in their delivery.
func (r *reader) take(ctx context.Context, messages []message, batch jetstream.MessageBatch) ([]message, error) {
	for arrivals := batch.Messages(); ; {
		var m jetstream.Msg
		select {
		case m = <-arrivals:
		case <-r.reconnected:
			return messages, errAfresh
		case <-ctx.Done():
			return messages, context.Cause(ctx)
		}
		if m == nil {
			return messages, consumerError(batch.Error())
		}
		about, err := m.Metadata()
		if err != nil {
			return messages, err
		}
		sequence := int64(about.Sequence.Stream)
		if about.Sequence.Consumer != r.delivered+1 || sequence <= r.sequence {
			return messages, errAfresh
		}
		if !r.filtered && r.sequence > 0 {
			r.missed += sequence - r.sequence - 1
		}
		r.delivered, r.sequence, r.pending = about.Sequence.Consumer, sequence, about.NumPending
		messages = append(messages, message{sequence, m.Subject(), about.Timestamp, m.Data()})
	}
}

// consumerError tells the loss of a consumer, which a new one mends, from other failures.
func consumerError(err error) error {
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrConsumerDeleted) {
		return errAfresh
	}
	return err
}
