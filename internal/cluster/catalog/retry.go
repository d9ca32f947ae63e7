package catalog

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
)

const (
	// requestTimeout outlasts three rounds of an election, which take 4 to 9 seconds each.
	requestTimeout = 30 * time.Second
	// firstTimeout is short, since servers without a leader answer nothing at all. It
	// grows with the wait, for the sake of a slow disk.
	firstTimeout = time.Second
)

// JetStream's errors for which nats.go has no name.
const (
	codeNoPeers        jetstream.ErrorCode = 10005
	codeNoResources    jetstream.ErrorCode = 10023
	codeNotClustered   jetstream.ErrorCode = 10074
	codeStreamOffline  jetstream.ErrorCode = 10118
	codeRepeatInFlight jetstream.ErrorCode = 10158
	codeWriteInFlight  jetstream.ErrorCode = 10164 // a conflict with a write that is being replicated
	codeNotLeader      jetstream.ErrorCode = 10009
)

var (
	errNotYet      = errors.New("NATS is not ready")
	errStaleAnswer = fmt.Errorf("%w: a former leader has answered", errNotYet)
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

// retry repeats a request through elections, timeouts and reconnections.
func (c *Catalog) retry(ctx context.Context, request func(context.Context) error) error {
	start := time.Now()
	for attempt := 0; ; attempt++ {
		limited, cancel := context.WithTimeout(ctx, min(c.timeout, max(firstTimeout, time.Since(start)/4)))
		err := request(limited)
		cancel()
		switch {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			return fmt.Errorf("its stream %s is gone; run frontend recover (%w)", StreamName, err)
		case err == nil || !isTransient(err):
			return err
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case time.Since(start) > c.timeout:
			return c.outage(err)
		}
		backOff(attempt + 3)
	}
}

// backOff waits at random, for longer after each attempt, up to 128 ms.
func backOff(attempt int) { time.Sleep(rand.N(time.Millisecond << min(attempt, 7))) }

func (c *Catalog) outage(last error) error {
	if !c.js.Conn().IsConnected() {
		return fmt.Errorf("NATS has been out of reach for %v", c.timeout)
	}
	return fmt.Errorf("JetStream has not served it for %v; are most of the NATS servers up, and have their disks room? (%s)", c.timeout, last.Error())
}

// isTransient reports whether a request that has failed may succeed later.
func isTransient(err error) bool {
	for _, passing := range []error{errNotYet, context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, jetstream.ErrNoStreamResponse, nats.ErrReconnectBufExceeded} {
		if errors.Is(err, passing) {
			return true
		}
	}
	api, ok := errors.AsType[*jetstream.APIError](err)
	if !ok || hasCode(err, codeNoResources, jetstream.JSErrCodeJetStreamNotEnabledForAccount) {
		return false
	}
	return api.Code == http.StatusServiceUnavailable || api.Code == http.StatusTooManyRequests ||
		hasCode(err, codeStreamOffline, codeRepeatInFlight, codeNotLeader)
}

// isRefusal reports whether a write that has failed certainly did not happen. One that
// a leader could not store may have been stored by its followers.
func isRefusal(err error) bool {
	if _, answered := errors.AsType[*jetstream.APIError](err); answered {
		return !isTransient(err)
	}
	return errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, permission.ErrRefused) ||
		errors.Is(err, jetstream.ErrNoStreamResponse) || errors.Is(err, nats.ErrReconnectBufExceeded)
}
