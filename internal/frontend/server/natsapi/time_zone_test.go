package natsapi

import (
	"testing"

	"github.com/scand-db/scand/internal/frontend/errcode"
)

func TestARequestHasAZoneAndWarnings(t *testing.T) {
	s := newSite(t, roomy)
	s.expect(`{"sql": "SELECT to_timestamp(0)", "time_zone": "Asia/Tokyo"}`, `[["1970-01-01 09:00:00+09"]]`)
	s.expect("SELECT to_timestamp(0)", `[["1970-01-01 00:00:00+00"]]`)
	for _, body := range []string{`{"sql": "SELECT 1", "time_zone": "Nowhere"}`, "SET TimeZone = 'UTC'"} {
		if r := s.ask("execute", body); r.code() != errcode.BadRequest {
			t.Errorf("%s: %v", body, r.Error)
		}
	}
	r := s.ask("query", `{"sql": "SELECT ?", "params": [{"type": "TIMESTAMP", "value": "2026-12-24T00:00:00-05:00"}]}`)
	if r.Done == nil || len(r.Done.Warnings) != 1 {
		t.Errorf("a dropped offset: %+v, %v", r.Done, r.Error)
	}
}
