// Package notify tells systemd how a service is doing. Outside a unit of Type=notify
// it does nothing.
package notify

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// checksPerWatchdog lets two checks in a row fail before systemd ends the service.
const checksPerWatchdog = 4

// Check says how a service is, in one line. If it is not alive, a restart may help.
type Check func(context.Context) (status string, alive bool)

// Ready says that the service has started, and from then on feeds the watchdog
// whenever check finds it alive. The function that it returns says that the service is
// stopping, and asks systemd to wait for as long as that may take.
func Ready(check Check, log *slog.Logger) (stopping func(within time.Duration)) {
	send := func(state string) {
		if _, err := daemon.SdNotify(false, state); err != nil {
			log.Warn("notifying systemd failed", "error", err)
		}
	}
	send(daemon.SdNotifyReady)
	ctx, cancel := context.WithCancel(context.Background())
	var feeding sync.WaitGroup
	if patience, err := daemon.SdWatchdogEnabled(false); err != nil {
		log.Warn("systemd's watchdog cannot be fed", "error", err)
	} else if patience > 0 {
		feeding.Go(func() { feed(ctx, patience/checksPerWatchdog, check, send, log) })
	}
	return func(within time.Duration) {
		cancel()
		feeding.Wait()
		const closing = 15 * time.Second // for what follows the wait
		send(fmt.Sprintf("%s\nSTATUS=draining\nEXTEND_TIMEOUT_USEC=%d", daemon.SdNotifyStopping, (within + closing).Microseconds()))
	}
}

func feed(ctx context.Context, interval time.Duration, check Check, send func(string), log *slog.Logger) {
	ticks := time.NewTicker(interval)
	defer ticks.Stop()
	for {
		limited, cancel := context.WithTimeout(ctx, interval)
		status, alive := check(limited)
		cancel()
		if ctx.Err() != nil {
			return
		}
		state := "STATUS=" + strings.ReplaceAll(status, "\n", "; ") // a line is a command
		if alive {
			state += "\n" + daemon.SdNotifyWatchdog
		} else {
			log.Error("unhealthy, so the watchdog is not fed", "cause", status)
		}
		send(state)
		select {
		case <-ctx.Done():
			return
		case <-ticks.C:
		}
	}
}
