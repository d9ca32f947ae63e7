package session

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	// MaxID is the longest ID of a statement, in bytes.
	MaxID = 64
	// logLength is how many finished statements a frontend remembers.
	logLength = 1000
	// Of a statement's text and of its error, so many bytes are kept.
	keptText  = 2000
	keptError = 500
)

// Record is what is known of a running or a finished statement. Frontends send it to one another.
type Record struct {
	ID          string `msgpack:"id"`
	User        string `msgpack:"user"`
	Owner       string `msgpack:"owner"` // the user's ID, which no later user of that name has
	Query       string `msgpack:"query"`
	Protocol    string `msgpack:"protocol"`
	Address     string `msgpack:"address"`
	Application string `msgpack:"application"`
	Frontend    string `msgpack:"frontend"`
	PID         int32  `msgpack:"pid"`
	State       string `msgpack:"state"`
	Started     int64  `msgpack:"started"` // in Unix microseconds
	Elapsed     int64  `msgpack:"elapsed"` // in microseconds

	Rows        int64  `msgpack:"rows"`
	RowsScanned int64  `msgpack:"rows_scanned"`
	BytesRead   int64  `msgpack:"bytes_read"`
	BytesSent   int64  `msgpack:"bytes_sent"`
	ErrorCode   string `msgpack:"error_code"`
	Error       string `msgpack:"error"`
}

// running is a statement that waits or runs.
type running struct {
	Record
	size      int // of the whole text
	hasSecret bool
	since     time.Time
	cancel    context.CancelCauseFunc
	started   atomic.Bool
}

// history has a frontend's running statements, and the last that have finished.
type history struct {
	count atomic.Int64

	mu      sync.Mutex
	running []*running
	log     []Record // a ring, once it is full
	oldest  int
}

// clipped returns the start of a text, in memory of its own.
func clipped(text string, bytes int) string {
	if len(text) > bytes {
		text = text[:bytes] + "…"
	}
	return strings.Clone(strings.ToValidUTF8(text, ""))
}

func (s *Session) newRunning(text string) *running {
	o, now := s.options, time.Now()
	id := cmp.Or(o.ID, s.server.name+"-"+strconv.FormatInt(s.server.history.count.Add(1), 10))
	kept := clipped(text, keptText)
	redacted := sql.Redact(kept)
	return &running{size: len(text), since: now, hasSecret: redacted != kept, Record: Record{
		ID: id, User: clipped(o.Principal.Name(), types.MaxName), Owner: o.Principal.ID(), Query: redacted, Protocol: o.Protocol, Address: o.Address,
		Application: s.Settings().Text(settings.ApplicationName), Frontend: s.server.name, PID: o.PID, Started: now.UnixMicro(),
	}}
}

func (h *history) enter(r *running) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running = append(h.running, r)
}

// finish moves a statement to the log.
func (s *Server) finish(r *running, stats engine.Stats, failure *errcode.Error) {
	record, elapsed := r.Record, time.Since(r.since)
	record.State = "finished"
	record.Elapsed = elapsed.Microseconds()
	record.Rows, record.RowsScanned = stats.Rows, stats.RowsScanned
	record.BytesRead, record.BytesSent = stats.BytesRead, stats.BytesSent
	if failure != nil {
		record.State = "failed"
		record.ErrorCode = string(failure.Code)
	}
	if failure != nil && !r.hasSecret {
		// The later lines quote the script, in which the next statement may have a password.
		message, _, _ := strings.Cut(failure.Message, "\n")
		record.Error = clipped(message, keptError)
	}
	s.history.leave(r, record)
	if s.options.Slow > 0 && elapsed >= s.options.Slow {
		s.engine.Log.Warn("slow statement", "id", record.ID, "user", record.User, "address", record.Address,
			"elapsed", elapsed.Round(time.Millisecond), "rows", record.Rows, "error", record.ErrorCode, "query", record.Query)
	}
}

func (h *history) leave(r *running, record Record) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running = slices.DeleteFunc(h.running, func(other *running) bool { return other == r })
	if len(h.log) < logLength {
		h.log = append(h.log, record)
		return
	}
	h.log[h.oldest] = record
	h.oldest = (h.oldest + 1) % logLength
}

// cancel ends the statements that match, and returns them.
func (h *history) cancel(matches func(*running) bool, cause error) (ended []Record) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range h.running {
		if matches(r) {
			r.cancel(cause)
			ended = append(ended, r.Record)
		}
	}
	return ended
}

// current lists the statements that wait or run, the oldest first.
func (h *history) current() (records []Record) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range h.running {
		record := r.Record
		record.State = "waiting"
		if r.started.Load() {
			record.State = "running"
		}
		record.Elapsed = time.Since(r.since).Microseconds()
		records = append(records, record)
	}
	return records
}

// finished lists the log, in the order in which the statements ended.
func (h *history) finished() []Record {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Concat(h.log[h.oldest:], h.log[:h.oldest])
}
