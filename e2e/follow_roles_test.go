package e2e

import (
	"fmt"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

func TestTheShippedRolesFeedAStreamAndFollowOneOfAnotherAccount(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	config := v.config("single.conf")
	shipped(t, "nats/access.conf", v.dir, "# {user: producer, password: $PRODUCER_PASSWORD", fmt.Sprintf("{user: producer, password: %q", v.password+"producer"),
		"  PRODUCERS {", fmt.Sprintf("SHOP {jetstream: enabled, users: [{user: shop, password: %q}]}\nPRODUCERS {", v.password+"shop"))
	url := serveNATS(t, config).ClientURL()
	newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	service := account{v, "service", url}

	newEventStreamOf(t, account{v, "writer", url}).publish("events.a", `{"n": 1}`)
	js, err := jetstream.New(account{v, "producer", url}.dial())
	must(t, err)
	eventStream{t, js}.publish("events.b", `{"n": 2}`)
	service.frontend("follow", "t", "EVENTS", "--create", "--once").succeeds()
	service.expect("SELECT sum(n) FROM t", "3")

	newEventStreamOf(t, account{v, "shop", url}).publish("events.a", `{"n": 40}`)
	login := v.write("shop.json", fmt.Sprintf(`{"url": %q, "user": "shop", "password": %q, "ca": %q}`, url, v.password+"shop", v.path("ca.crt")))
	service.frontend("follow", "sold", "EVENTS", "--create", "--once", "--stream-context", login).succeeds()
	service.expect("SELECT sum(n) FROM sold", "40")
}

func newEventStreamOf(t *testing.T, a account) eventStream {
	js, err := jetstream.New(a.dial())
	must(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "EVENTS", Subjects: []string{"events.>"}})
	must(t, err)
	return eventStream{t, js}
}
