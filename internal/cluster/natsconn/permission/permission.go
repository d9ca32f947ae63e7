// Package permission hands a NATS server's refusal to the request that caused it. The
// server reports a refusal on the connection alone, so the request would otherwise
// wait for its timeout. It also says where an answer may go.
package permission

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
)

// MaxReply keeps a message's two subjects far below the 4,096 bytes of a line at which a
// server closes the sender's connection for good.
const MaxReply = 512

// IsInbox reports whether a node or a service may answer to a subject. NATS does not check
// a reply subject, so a caller could otherwise have them publish anywhere with their rights.
func IsInbox(reply string) bool { return strings.HasPrefix(reply, "_INBOX") && len(reply) <= MaxReply }

// ErrRefused is wrapped by the error of a request that the server did not pass on.
var ErrRefused = errors.New("permission denied")

var refusedPublish = regexp.MustCompile(`(?i)violation for publish to "([^"]+)"`)

// target is a subject as one connection may or may not use it.
type target struct {
	conn    *nats.Conn
	subject string
}

var (
	mu       sync.Mutex
	watchers = map[*target]context.CancelCauseFunc{}
)

// Watch returns a context that ends, with ErrRefused as its cause, if the server
// refuses conn a publish to subject. The caller must call stop.
func Watch(ctx context.Context, conn *nats.Conn, subject string) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	watched := &target{conn, subject}
	mu.Lock()
	defer mu.Unlock()
	watchers[watched] = cancel
	return ctx, func() {
		mu.Lock()
		defer mu.Unlock()
		delete(watchers, watched)
		cancel(nil)
	}
}

// Do runs a request to subject, and ends it at once if the server refuses it.
func Do(ctx context.Context, conn *nats.Conn, subject string, request func(context.Context) error) error {
	ctx, stop := Watch(ctx, conn, subject)
	defer stop()
	err := request(ctx)
	if cause := context.Cause(ctx); err != nil && errors.Is(cause, ErrRefused) {
		return cause
	}
	return err
}

// Report takes what a connection's error handler is given, and says whether a request
// has received it.
func Report(conn *nats.Conn, err error) (received bool) {
	match := refusedPublish.FindStringSubmatch(err.Error())
	if match == nil {
		return false
	}
	refusal := fmt.Errorf("%w: this NATS user lacks the right to publish to %s", ErrRefused, match[1])
	mu.Lock()
	defer mu.Unlock()
	for watched, cancel := range watchers {
		if *watched == (target{conn, match[1]}) {
			cancel(refusal)
			received = true
		}
	}
	return received
}
