//go:build linux

package simulation

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

const (
	infoSubject   = "$JS.API.STREAM.INFO." + catalog.StreamName
	getSubject    = "$JS.API.STREAM.MSG.GET." + catalog.StreamName
	createSubject = "$JS.API.STREAM.CREATE." + catalog.StreamName
	purgeSubject  = "$JS.API.STREAM.PURGE." + catalog.StreamName
	catalogPrefix = "scand.v1.catalog."
)

func isForJetStream(subject string) bool {
	return strings.HasPrefix(subject, "$JS.") || strings.HasPrefix(subject, catalogPrefix)
}

func isRead(subject string) bool { return subject == infoSubject || subject == getSubject }

// jetStream serves the requests that the catalog makes.
type jetStream struct {
	cluster string  // its name; empty for a lone server
	stream  *stream // nil until it is created
	former  *stream // that of a deposed leader which still answers reads; may be nil
	// isSilent says that it has no leader yet.
	isSilent bool
	// taken has the sequence numbers of the messages since the servers started, by their IDs.
	taken map[string]uint64
}

func newJetStream(cluster string, s *stream) *jetStream {
	return &jetStream{cluster: cluster, stream: s, taken: map[string]uint64{}}
}

// stream keeps the last message of each subject.
type stream struct {
	created  time.Time
	sequence uint64
	messages map[string]*stored
}

type stored struct {
	Subject  string    `json:"subject"`
	Sequence uint64    `json:"seq"`
	Header   []byte    `json:"hdrs,omitempty"`
	Data     []byte    `json:"data,omitempty"`
	Time     time.Time `json:"time"`

	encoded []byte // the answer to a request for it
}

func (s *stream) clone() *stream {
	if s == nil {
		return nil
	}
	return &stream{created: s.created, sequence: s.sequence, messages: maps.Clone(s.messages)}
}

// matches reports whether a subject fits a pattern with wildcards.
func matches(pattern, subject string) bool {
	for pattern != "" && subject != "" {
		var want, token string
		want, pattern, _ = strings.Cut(pattern, ".")
		token, subject, _ = strings.Cut(subject, ".")
		if want == ">" {
			return true
		}
		if want != "*" && want != token {
			return false
		}
	}
	return pattern == subject
}

// last returns the last message whose subject fits a pattern, or one without a sequence number.
func (s *stream) last(pattern string) *stored {
	last := &stored{}
	if !strings.ContainsAny(pattern, "*>") {
		return cmp.Or(s.messages[pattern], last)
	}
	for subject, m := range s.messages {
		if m.Sequence > last.Sequence && matches(pattern, subject) {
			last = m
		}
	}
	return last
}

// next is last for the first such message from a sequence number on.
func (s *stream) next(pattern string, from uint64) *stored {
	next := &stored{}
	for subject, m := range s.messages {
		if m.Sequence >= from && (next.Sequence == 0 || m.Sequence < next.Sequence) && matches(pattern, subject) {
			next = m
		}
	}
	return next
}

// apiRequest has the fields of all requests.
type apiRequest struct {
	Sequence uint64 `json:"seq"`
	LastFor  string `json:"last_by_subj"`
	NextFor  string `json:"next_by_subj"`
	Subjects string `json:"subjects_filter"`
	Offset   int    `json:"offset"`
	Filter   string `json:"filter"`
}

// parseRequest refuses a field that the simulation would otherwise ignore.
func parseRequest(data []byte) (r apiRequest, _ error) {
	if len(data) == 0 {
		return r, nil
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	err := d.Decode(&r)
	return r, err
}

func refusal(status int, code jetstream.ErrorCode) []byte {
	return fmt.Appendf(nil, `{"error":{"code":%d,"err_code":%d}}`, status, code)
}

// read answers from some state of the stream.
func (js *jetStream) read(s *stream, m message) ([]byte, error) {
	request, err := parseRequest(m.data)
	switch {
	case err != nil:
		return nil, err
	case s == nil:
		return refusal(http.StatusNotFound, jetstream.JSErrCodeStreamNotFound), nil
	case m.subject == infoSubject:
		return js.info(s, request.Subjects)
	}
	found := s.last(request.LastFor)
	if request.LastFor == "" {
		found = s.next(request.NextFor, request.Sequence)
	}
	if found.Sequence == 0 {
		return refusal(http.StatusNotFound, jetstream.JSErrCodeMessageNotFound), nil
	}
	if found.encoded == nil {
		found.encoded, err = json.Marshal(map[string]*stored{"message": found})
	}
	return found.encoded, err
}

func (js *jetStream) info(s *stream, filter string) ([]byte, error) {
	subjects := map[string]int{}
	for subject := range s.messages {
		if matches(filter, subject) {
			subjects[subject] = 1
		}
	}
	listed, err := json.Marshal(subjects)
	const format = `{"config":{"name":%q,"num_replicas":3,"metadata":{"_nats.ver":"2.12.0"}},"created":%q,"cluster":{"name":%q},` +
		`"total":%d,"state":{"last_seq":%d,"subjects":%s}}`
	return fmt.Appendf(nil, format, catalog.StreamName, s.created.Format(time.RFC3339Nano), js.cluster, len(subjects), s.sequence, listed), err
}

func (js *jetStream) write(m message, now time.Time) ([]byte, error) {
	if m.subject == createSubject {
		js.stream = cmp.Or(js.stream, &stream{created: now, messages: map[string]*stored{}})
		return js.info(js.stream, "")
	}
	switch {
	case js.stream == nil:
		return refusal(http.StatusNotFound, jetstream.JSErrCodeStreamNotFound), nil
	case m.subject == purgeSubject:
		request, err := parseRequest(m.data)
		maps.DeleteFunc(js.stream.messages, func(subject string, _ *stored) bool { return matches(cmp.Or(request.Filter, ">"), subject) })
		return []byte(`{"success":true}`), err
	case strings.HasPrefix(m.subject, catalogPrefix):
		return js.publish(m, now)
	}
	return nil, fmt.Errorf("JetStream does not serve %s", m.subject)
}

// publish stores a message unless it is a repeat or its condition fails. A cluster looks for a
// repeat first, and a lone server at the condition.
func (js *jetStream) publish(m message, now time.Time) (_ []byte, err error) {
	var header nats.Header
	if len(m.header) > 0 {
		if header, err = nats.DecodeHeadersMsg(m.header); err != nil {
			return nil, err
		}
	}
	s, id := js.stream, header.Get(jetstream.MsgIDHeader)
	isRepeat := id != "" && js.taken[id] > 0
	expected := header.Get(jetstream.ExpectedLastSubjSeqHeader)
	last := s.last(cmp.Or(header.Get(jetstream.ExpectedLastSubjSeqSubjHeader), m.subject))
	if expected != "" && expected != strconv.FormatUint(last.Sequence, 10) && (!isRepeat || js.cluster == "") {
		return refusal(http.StatusBadRequest, jetstream.JSErrCodeStreamWrongLastSequence), nil
	}
	if !isRepeat {
		s.sequence++
		s.messages[m.subject] = &stored{Subject: m.subject, Sequence: s.sequence, Header: m.header, Data: m.data, Time: now}
		js.taken[id] = s.sequence
	}
	return fmt.Appendf(nil, `{"stream":%q,"seq":%d,"duplicate":%t}`, catalog.StreamName, js.taken[id], isRepeat), nil
}
