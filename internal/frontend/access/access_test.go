package access

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestAVerifierAcceptsOnlyItsPassword(t *testing.T) {
	made, err := newVerifier("caf\u00e9\u00a0au lait")
	fixture.Must(t, err)
	v, err := newVerifier(made.text())
	fixture.Must(t, err)
	for password, want := range map[string]bool{"caf\u00e9 au lait": true, "cafe\u0301 au\u00ad lait": true, "cafe au lait": false, "": false, made.text(): false} {
		if v.accepts(password) != want {
			t.Errorf("%q: accepted is not %t", password, want)
		}
	}
	for _, bad := range []string{
		strings.Repeat("x", maxPassword+1), "md5" + strings.Repeat("0", 32), scramPrefix + "4096:AAAA$AAAA:AAAA",
		strings.Replace(made.text(), "$4096:", "$1:", 1), strings.Replace(made.text(), "$4096:", "$2000000000:", 1),
	} {
		if _, err := newVerifier(bad); err == nil {
			t.Errorf("%.40s is taken", bad)
		}
	}
}

func TestFailedLoginsAreLimitedByNameAndByAddress(t *testing.T) {
	var a attempts
	from := func(address, name string) origin { return origin{siteOf(address), name} }
	expect := func(o origin, isRefused bool) {
		t.Helper()
		if err := a.admit(o, false); errors.Is(err, ErrTooManyAttempts) != isRefused {
			t.Errorf("%v: %v", o, err)
		}
	}
	for i := range maxFailuresOfName {
		fixture.Must(t, a.admit(from(fmt.Sprintf("[2001:db8::%d]:%d", i, 1000+i), "ann"), true))
	}
	expect(from("[2001:db8::ffff]:1", "ann"), true)
	expect(from("[2001:db8::ffff]:1", "bob"), false)
	expect(from("[2001:db8:0:1::1]:1", "ann"), false)
	for i := range maxFailuresOfAddress {
		fixture.Must(t, a.admit(from("192.0.2.1:1", fmt.Sprint("name", i)), true))
	}
	expect(from("[::ffff:192.0.2.1]:2", "bob"), true)
	a.since = a.since.Add(-attemptWindow)
	expect(from("192.0.2.1:1", "bob"), false)
}

func TestAUserHasItsOwnLimitsOrElseTheTightestOfItsRoles(t *testing.T) {
	limits := func(settings ...string) (l Limits) {
		for _, setting := range settings {
			name, value, _ := strings.Cut(setting, "=")
			fixture.Must(t, l.set(name, value))
		}
		return l
	}
	p := &policy{Roles: map[string]*role{
		"user":  {MemberOf: []string{"inner", readAll}, Limits: limits("statement_timeout=5 min", "max_memory=1GB", "max_memory=")},
		"inner": {MemberOf: []string{"outer"}, Limits: limits("statement_timeout=1500", "max_memory=2GiB")},
		"outer": {Limits: limits("max_memory=1GiB", "max_concurrent_queries=3")},
	}}
	if got, want := p.rightsOf("user").Limits(), (Limits{Memory: 1 << 30, Time: 5 * time.Minute, Statements: 3}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for _, bad := range [][2]string{{"max_memory", "1kB"}, {"max_memory", "lots"}, {"statement_timeout", "-1s"}, {"max_concurrent_queries", "1.5"}, {"work_mem", "1"}} {
		if new(Limits).set(bad[0], bad[1]) == nil {
			t.Errorf("%q is taken", bad)
		}
	}
}

func TestGrantsOnDroppedTablesMakeRoomWhenItIsShort(t *testing.T) {
	ctx := t.Context()
	c, err := catalog.Open(ctx, fixture.NATS(t)())
	fixture.Must(t, err)
	s := NewStore(replica.Cluster{Catalog: c, Log: slog.Default()})
	grant := func(table string) {
		fixture.Must(t, c.Create(ctx, &catalog.Table{Name: table, Columns: []types.Column{types.Named("x", types.Integer)}}, false))
		statement, err := sql.Parse("GRANT SELECT ON " + table + " TO PUBLIC")
		fixture.Must(t, err)
		fixture.Must(t, s.Execute(ctx, nil, statement.(sql.Access)))
	}
	fill := func(tables int) error {
		return s.update(ctx, func(p *policy) error {
			for range tables {
				p.setGrant(newID(), public, sql.MaySelect)
			}
			return nil
		})
	}
	grant("first")
	if err := fill(30_000); err == nil || !strings.Contains(err.Error(), "768 KiB") {
		t.Errorf("too many grants give %v", err)
	}
	fixture.Must(t, fill(15_000))
	grant("second")
	now, err := s.current(ctx)
	fixture.Must(t, err)
	if len(now.Grants) != 2 {
		t.Errorf("%d tables have grants", len(now.Grants))
	}
}
