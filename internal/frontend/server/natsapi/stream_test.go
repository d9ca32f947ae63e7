package natsapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
	"github.com/scand-db/scand/internal/sys/admission"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestAStreamCarriesEveryRow(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	rows, last := s.open("query.stream", `{"sql": "SELECT n, ? FROM numbers ORDER BY n", "params": ["some padding"], "credit": 1}`).all()
	if len(rows) != 100_000 || last.Done.Rows != 100_000 {
		t.Fatalf("%d rows: %+v", len(rows), last)
	}
	for i, row := range rows {
		if string(row[0]) != strconv.Itoa(i) {
			t.Fatalf("row %d is %s", i, row)
		}
	}
	if _, last := s.open("execute.stream", "DELETE FROM numbers WHERE n >= 10").all(); last.Done.Rows != 99_990 {
		t.Errorf("%+v", last.Done)
	}
}

func TestALongRowSpansFrames(t *testing.T) {
	s := newSite(t, roomy)
	rows, last := s.open("query.stream", `{"sql": "SELECT $1 || $1 || $1 || $1", "credit": 2, "params": ["`+strings.Repeat("語", 300_000)+`"]}`).all()
	var text string
	if len(rows) != 1 || json.Unmarshal(rows[0][0], &text) != nil || text != strings.Repeat("語", 1_200_000) {
		t.Errorf("%d rows, %d bytes: %v", len(rows), len(text), last.Error)
	}
}

func TestMsgpackHasOneWidthForEachType(t *testing.T) {
	s := newSite(t, roomy)
	body, err := json.Marshal(map[string]string{"format": "msgpack", "sql": everyType + ", 1::BIGINT, '" + strings.Repeat("x", 32) + "'"})
	fixture.Must(t, err)
	var m struct {
		Columns []jsonwire.Column `msgpack:"columns"`
		Rows    [][]any           `msgpack:"rows"`
		Done    *jsonwire.Done    `msgpack:"done"`
	}
	for r := s.open("query.stream", string(body)); m.Done == nil; {
		fixture.Must(t, msgpack.Unmarshal(r.whole().Data, &m))
	}
	var got []string
	for _, v := range m.Rows[0] {
		got = append(got, fmt.Sprintf("%T:%v", v, v))
	}
	want := "bool:true int32:-7 int64:9007199254740993 string:12345678901234567890.10 float64:0.1 float64:NaN float64:-Inf string:2026-01-31 " +
		"string:2026-01-31 12:00:00.5 string:é\"\\\n <nil>:<nil> int64:1 string:" + strings.Repeat("x", 32)
	if strings.Join(got, " ") != want || len(m.Columns) != len(got) || m.Done.Rows != 1 {
		t.Errorf("%q", got)
	}
}

func TestAStreamWaitsForCredit(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	r := s.open("query.stream", `{"sql": "`+endless+`", "credit": 3}`).until(3)
	if r.next(); r.frames != 3 {
		t.Fatal("a frame came without credit")
	}
	r.tell(`{"ack": 2}`)
	if r.until(5).next(); r.frames != 5 {
		t.Fatal("a frame came without credit")
	}
}

func TestAStreamThatEndsEarlyFreesItsSlot(t *testing.T) {
	s := newSite(t, limits{Concurrency: 1, Timeout: time.Hour, Stall: time.Hour})
	s.numbers()
	for text, code := range map[string]errcode.Code{`{"cancel": true}`: errcode.Cancelled, `{"ack": 99}`: errcode.BadRequest, "ack": errcode.BadRequest} {
		r := s.open("query.stream", endless).until(2)
		r.tell(text)
		r.failsWith(code)
	}
	gone := s.open("query.stream", endless).until(2)
	for range mostRunning - 1 {
		s.open("query.stream", endless).until(2)
	}
	waiting := s.open("query.stream", "SELECT 1").until(0)
	waiting.tell(`{"cancel": true}`)
	waiting.failsWith(errcode.Cancelled)
	fixture.Must(t, gone.inbox.Unsubscribe())
	s.expect("SELECT 1", "[[1]]")
}

func TestSilenceAndTimeAreLimited(t *testing.T) {
	s := newSite(t, limits{Concurrency: 1, Timeout: time.Hour, Stall: 50 * time.Millisecond})
	s.numbers()
	s.open("query.stream", endless).failsWith(errcode.Timeout)
	s.Stop(0)
	var err error
	s.Service, err = start(s.engine, limits{Concurrency: 1, Timeout: 50 * time.Millisecond, Stall: time.Hour})
	fixture.Must(t, err)
	s.open("query.stream", `{"sql": "`+endless+`", "timeout_ms": 3600000}`).failsWith(errcode.Timeout)
}

func TestAnErrorAfterRowsEndsTheStream(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	rows, last := s.open("query.stream", "SELECT n FROM numbers UNION ALL SELECT (n || 'x')::INTEGER FROM d").all()
	if len(rows) == 0 || last.code() != errcode.QueryError {
		t.Errorf("%d rows, then %+v", len(rows), last)
	}
}

func TestAFullServiceRefusesAtOnceAndStillAppends(t *testing.T) {
	s := newSite(t, limits{Concurrency: 1, Timeout: time.Hour, Stall: time.Hour})
	s.numbers()
	var holder *receiver
	for range mostRunning {
		holder = s.open("query.stream", endless).until(2)
	}
	var waiting []*receiver
	for range admission.MaxWaiting {
		waiting = append(waiting, s.open("query", "SELECT 1"))
	}
	if r := s.ask("query", "SELECT 1"); r.code() != errcode.Busy {
		t.Errorf("%+v", r)
	}
	if r := s.ask("append", `{"table": "d", "id": "a", "rows": [[10]]}`); r.Done == nil {
		t.Error(r.Error)
	}
	holder.tell(`{"cancel": true}`)
	for _, r := range waiting {
		m, err := r.inbox.NextMsg(patience)
		if fixture.Must(t, err); string(s.read(m).Rows) != "[[1]]" {
			t.Fatalf("%s", m.Data)
		}
	}
}

// heavy computes for hours, and gives no row meanwhile.
const heavy = "SELECT count(*) FROM numbers WHERE regexp_matches(repeat('a', 1000000) || n, '(a?){1000}b')"

func TestAShortQueryPassesLongAndStalledOnes(t *testing.T) {
	s := newSite(t, limits{Concurrency: 2, Timeout: time.Hour, Stall: time.Hour})
	s.numbers()
	for range 8 {
		s.open("query.stream", endless).until(2)
	}
	long := []*receiver{s.open("query.stream", heavy).until(0), s.open("query.stream", heavy).until(0)}
	s.expect("SELECT sum(n) FROM d", "[[\"45\"]]")
	for _, r := range long {
		r.tell(`{"cancel": true}`)
		r.failsWith(errcode.Cancelled)
	}
}

func TestAThousandQueriesBesideAHeavyOneAreAnsweredOrRefused(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	s.open("query.stream", heavy).until(0)
	var asked []*receiver
	for i := range 1000 {
		asked = append(asked, s.open("query", fmt.Sprintf("SELECT max(n) + %d FROM d", i)))
	}
	answered := 0
	for i, r := range asked {
		m, err := r.inbox.NextMsg(patience)
		fixture.Must(t, err)
		if got := s.read(m); string(got.Rows) == fmt.Sprintf("[[%d]]", 9+i) {
			answered++
		} else if got.code() != errcode.Busy {
			t.Fatalf("query %d: %s", i, m.Data)
		}
	}
	if answered < admission.MaxWaiting {
		t.Errorf("only %d were answered", answered)
	}
}

func TestStoppingLetsStreamsFinish(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	r := s.open("query.stream", `{"sql": "SELECT n FROM numbers", "credit": 1}`).until(1)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.Stop(time.Hour)
	}()
	eventually(t, "no request is taken", func() bool {
		_, err := s.client.Request("scand.v1.query", []byte("SELECT 1"), patience)
		return errors.Is(err, nats.ErrNoResponders)
	})
	r.tell(`{"ack": 1}`)
	if rows, last := r.all(); len(rows) != 100_000 {
		t.Errorf("%d rows: %v", len(rows), last.Error)
	}
	<-stopped
}

func TestStoppingFailsWhatOutlastsTheGrace(t *testing.T) {
	s := newSite(t, roomy)
	s.numbers()
	r := s.open("query.stream", endless).until(2)
	s.Stop(time.Millisecond)
	r.failsWith(errcode.Unavailable)
}
