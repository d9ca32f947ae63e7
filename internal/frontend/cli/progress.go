package cli

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mattn/go-runewidth"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/sys/escape"
)

const (
	// progressDelay keeps quick work quiet.
	progressDelay = time.Second
	progressPace  = 200 * time.Millisecond
	eraseLine     = "\r\x1b[K"
)

// progress is a line on standard error about work that takes long. It shows only on a
// terminal, and leaves nothing behind. A nil one shows nothing.
type progress struct {
	text atomic.Pointer[func() string]
	end  func()
}

func startProgress(text string) *progress {
	if !isTerminal(os.Stderr) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	stopped, erased := make(chan struct{}), make(chan struct{})
	p := &progress{end: sync.OnceFunc(func() {
		close(stopped)
		<-erased
	})}
	p.set(func() string { return text })
	go func() {
		defer close(erased)
		p.draw(stopped)
	}()
	return p
}

// set changes the line. text is called later, on another goroutine, if at all.
func (p *progress) set(text func() string) {
	if p != nil {
		p.text.Store(&text)
	}
}

// stop returns once the line is gone.
func (p *progress) stop() {
	if p != nil {
		p.end()
	}
}

func (p *progress) draw(stopped <-chan struct{}) {
	start, drawn := time.Now(), false
	for pause := progressDelay; ; pause = progressPace {
		select {
		case <-stopped:
			if drawn && inForeground() {
				fmt.Fprint(os.Stderr, eraseLine)
			}
			return
		case <-time.After(pause):
		}
		if !inForeground() {
			continue
		}
		line := fmt.Sprintf("[%s] %s", duration(time.Since(start)), (*p.text.Load())())
		if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 0 {
			line = runewidth.Truncate(line, width-1, "")
		}
		fmt.Fprint(os.Stderr, eraseLine+line)
		drawn = true
	}
}

// inForeground is false for a job that was sent to the background, whose terminal is in other use.
func inForeground() bool {
	group, err := unix.IoctlGetInt(int(os.Stderr.Fd()), unix.TIOCGPGRP)
	return err != nil || int32(group) == int32(unix.Getpgrp())
}

func (p *progress) showScan(at engine.Progress) {
	p.set(func() string {
		if at.Rows == at.Total {
			return "Running"
		}
		return fmt.Sprintf("Running: %d%% of %s in %s", at.Rows*100/at.Total, count(at.Total, "row"), escape.Escape(at.Table))
	})
}

func (p *progress) showLoad(at ingest.Progress) {
	p.set(func() string {
		verb := "Loading"
		if at.InferringTypes {
			verb = "Finding the types"
		}
		return fmt.Sprintf("%s: %d%% of %s, %s", verb, at.Bytes*100/max(at.Total, 1), size(at.Total), count(at.Rows, "row"))
	})
}
