package pgwire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// bufferSize is what an idle connection keeps for each direction.
	bufferSize = 4 << 10
	// flushAt is how much output gathers before it is written unasked.
	flushAt = 64 << 10
	// headerSize is a message's tag and length.
	headerSize = 5
	lengthSize = 4
	// syncWait covers a Sync that travels in a later packet than its Execute.
	syncWait = 100 * time.Millisecond
)

var be = binary.BigEndian

// wire reads and writes the messages of a socket. It frames them itself, since
// pgproto3.Backend would allocate for a message before the memory could be reserved.
type wire struct {
	conn net.Conn // perhaps with TLS
	in   *bufio.Reader
	out  []byte
	// large holds a message that does not fit in's buffer.
	large *memory.Reservation
	// unsent is the first message that could not be encoded.
	unsent error
}

func (w *wire) attach(conn net.Conn) {
	w.conn = conn
	w.in = bufio.NewReaderSize(conn, bufferSize)
}

// expectWithin limits the reads that follow, unless d is 0.
func (w *wire) expectWithin(d time.Duration) {
	var deadline time.Time
	if d > 0 {
		deadline = time.Now().Add(d)
	}
	_ = w.conn.SetReadDeadline(deadline) // a socket that is closed fails its next read too
}

// readHeader returns the tag of the next message, and the size of its body.
func (w *wire) readHeader(limit int) (tag byte, size int, _ error) {
	header, err := w.take(headerSize)
	if err != nil {
		return 0, 0, err
	}
	size, err = bodySize(header[1:], limit)
	return header[0], size, err
}

func bodySize(length []byte, limit int) (int, error) {
	switch size := int(be.Uint32(length)) - lengthSize; {
	case size < 0:
		return 0, fatal(protocolViolation, "a message has an impossible length")
	case size > limit:
		return 0, fatal(limitExceeded, "a message has %d bytes, and the limit is %d", size, limit)
	default:
		return size, nil
	}
}

// take returns the next bytes, which are valid until the next read.
func (w *wire) take(size int) ([]byte, error) {
	if size <= bufferSize {
		data, err := w.in.Peek(size)
		if err == nil {
			_, err = w.in.Discard(size)
		}
		return data, readError(err)
	}
	if err := w.large.Resize(int64(size)); err != nil {
		if _, lost := w.in.Discard(size); lost != nil {
			return nil, readError(lost)
		}
		return nil, err
	}
	data := make([]byte, size)
	_, err := io.ReadFull(w.in, data)
	return data, readError(err)
}

func readError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errSilent
	}
	return errGone
}

// nextIs reports whether a message has arrived that has a tag, and whose body starts with a prefix.
func (w *wire) nextIs(tag byte, prefix string) bool {
	data, _ := w.in.Peek(min(w.in.Buffered(), headerSize+len(prefix)))
	return len(data) >= headerSize && data[0] == tag && string(data[headerSize:]) == prefix
}

// syncFollows waits briefly for the next message, which a client sends before it expects an
// answer. It overwrites the last one.
func (w *wire) syncFollows() bool {
	if w.in.Buffered() == 0 {
		w.expectWithin(syncWait)
	}
	tag, err := w.in.Peek(1)
	return err == nil && tag[0] == 'S'
}

// hasLeft reports whether the client has closed the socket. It overwrites the last message.
func (w *wire) hasLeft() bool {
	w.expectWithin(time.Millisecond)
	_, err := w.in.Peek(bufferSize)
	return err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
}

// send adds messages to the output.
func (w *wire) send(messages ...pgproto3.BackendMessage) {
	for _, m := range messages {
		out, err := m.Encode(w.out)
		if err != nil {
			w.unsent = fatal(limitExceeded, "cannot send a message: %v", err)
			return
		}
		w.out = out
	}
}

func (w *wire) complete(tag string) { w.send(&pgproto3.CommandComplete{CommandTag: []byte(tag)}) }

func (w *wire) flush() error {
	if len(w.out) == 0 {
		return nil
	}
	_ = w.conn.SetWriteDeadline(time.Now().Add(stallLimit)) // as in expectWithin
	_, err := w.conn.Write(w.out)
	w.out = w.out[:0]
	if err != nil {
		return errGone
	}
	return nil
}

func (w *wire) flushIfFull() error {
	if len(w.out) < flushAt {
		return nil
	}
	return w.flush()
}

// shrink gives back what a large result has needed.
func (w *wire) shrink() {
	if cap(w.out) > bufferSize && len(w.out) == 0 {
		w.out = nil
	}
}
