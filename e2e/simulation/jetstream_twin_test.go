//go:build linux

package simulation

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"reflect"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// apiReply is what the catalog takes from any answer of JetStream.
type apiReply struct {
	Error struct {
		Code int `json:"err_code"`
	}
	Seq     uint64
	Message struct {
		Subject string
		Seq     uint64
		Data    []byte
	}
	State struct {
		Last     uint64 `json:"last_seq"`
		Subjects map[string]int
	}
}

func parseReply(t *testing.T, data []byte) (r apiReply) {
	r.State.Subjects = map[string]int{}
	fixture.Must(t, json.Unmarshal(data, &r))
	return r
}

// randomRequest returns one of those that the catalog makes. Half of its conditions hold.
func randomRequest(random *rand.Rand, s *stream) *nats.Msg {
	subject := func() string { return fmt.Sprint(catalogPrefix, "kind", random.IntN(2), ".", random.IntN(2)) }
	request := func(subject, format string, args ...any) *nats.Msg {
		return &nats.Msg{Subject: subject, Data: fmt.Appendf(nil, format, args...)}
	}
	switch random.IntN(8) {
	case 0:
		return request(getSubject, `{"last_by_subj":%q}`, subject())
	case 1:
		return request(getSubject, `{"seq":%d,"next_by_subj":%q}`, 1+random.Uint64N(s.sequence+1), catalogPrefix+"kind0.*")
	case 2:
		return request(infoSubject, `{"subjects_filter":%q}`, catalogPrefix+"kind1.*")
	case 3:
		return request(purgeSubject, `{"filter":%q}`, subject())
	}
	m := request(subject(), "%d", random.Int())
	m.Header = nats.Header{jetstream.MsgIDHeader: {fmt.Sprint(random.IntN(200))}}
	condition := m.Subject
	if random.IntN(3) == 0 {
		condition = "*" + subject()[len("scand"):]
		m.Header.Set(jetstream.ExpectedLastSubjSeqSubjHeader, condition)
	}
	if condition != m.Subject || random.IntN(4) > 0 {
		m.Header.Set(jetstream.ExpectedLastSubjSeqHeader, fmt.Sprint(s.last(condition).Sequence+random.Uint64N(2)))
	}
	return m
}

func TestTheSimulatedJetStreamAnswersAsARealOne(t *testing.T) {
	conn := fixture.NATS(t)()
	_, err := catalog.Open(t.Context(), conn)
	fixture.Must(t, err)
	js := newJetStream("", &stream{messages: map[string]*stored{}})
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		request := randomRequest(random, js.stream)
		want, err := conn.RequestMsg(request, time.Minute)
		fixture.Must(t, err)
		header := bytes.NewBufferString("NATS/1.0\r\n")
		fixture.Must(t, http.Header(request.Header).Write(header))
		m := message{subject: request.Subject, header: append(header.Bytes(), "\r\n"...), data: request.Data}
		var got []byte
		if isRead(m.subject) {
			got, err = js.read(js.stream, m)
		} else {
			got, err = js.write(m, time.Now())
		}
		fixture.Must(t, err)
		if !reflect.DeepEqual(parseReply(t, got), parseReply(t, want.Data)) {
			t.Fatalf("%s %v %s: the simulation answers %s, and the server %s", m.subject, request.Header, m.data, got, want.Data)
		}
	}
}
