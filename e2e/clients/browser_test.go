package clients

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

var screenshots = flag.String("screenshots", "", "write pictures of the console into this folder")

// browser is one page of headless Chromium, driven through the DevTools protocol on a pipe.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	lastID   int
	// requests has the URLs that the page has asked for.
	requests []string
}

type devtoolsMessage struct {
	ID     int
	Method string
	Params json.RawMessage
	Result json.RawMessage
	Error  *struct{ Message string }
}

func startBrowser(t *testing.T) *browser {
	path, err := exec.LookPath("chromium")
	need(t, "chromium", err)
	args := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --remote-debugging-pipe`)
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // without which it does not start as root
	}
	theirInput, commands, err := os.Pipe()
	fixture.Must(t, err)
	replies, theirOutput, err := os.Pipe()
	fixture.Must(t, err)
	profile, err := os.MkdirTemp("", "chromium")
	fixture.Must(t, err)
	process := exec.Command(path, append(args, "--user-data-dir="+profile, "about:blank")...)
	process.ExtraFiles = []*os.File{theirInput, theirOutput}
	fixture.Must(t, process.Start())
	theirInput.Close()
	theirOutput.Close()
	t.Cleanup(func() {
		commands.Close() // which ends it
		impatience := time.AfterFunc(10*time.Second, func() { _ = process.Process.Kill() })
		_ = process.Wait()
		impatience.Stop()
		replies.Close()
		_ = os.RemoveAll(profile) // its last helpers may still be writing there
	})
	fixture.Must(t, replies.SetReadDeadline(time.Now().Add(2*patience)))

	b := &browser{t: t, commands: commands, replies: bufio.NewReader(replies)}
	var page struct{ TargetID, SessionID string }
	fixture.Must(t, json.Unmarshal(b.call("Target.createTarget", `{"url":"about:blank"}`), &page))
	fixture.Must(t, json.Unmarshal(b.call("Target.attachToTarget", `{"targetId":%q,"flatten":true}`, page.TargetID), &page))
	b.session = page.SessionID
	for _, domain := range []string{"Runtime", "Log", "Network"} {
		b.call(domain+".enable", "{}")
	}
	b.call("Emulation.setDeviceMetricsOverride", `{"width":1280,"height":800,"deviceScaleFactor":1,"mobile":false}`)
	return b
}

func jsonString(text string) string {
	quoted, _ := json.Marshal(text) // never fails for a string
	return string(quoted)
}

// call sends a command, whose parameters are a format for JSON, and returns its result.
func (b *browser) call(method, parameters string, args ...any) json.RawMessage {
	b.t.Helper()
	b.lastID++
	_, err := fmt.Fprintf(b.commands, `{"id":%d,"sessionId":%q,"method":%q,"params":%s}`+"\x00", b.lastID, b.session, method, fmt.Sprintf(parameters, args...))
	fixture.Must(b.t, err)
	for {
		data, err := b.replies.ReadBytes(0)
		fixture.Must(b.t, err)
		var m devtoolsMessage
		fixture.Must(b.t, json.Unmarshal(data[:len(data)-1], &m))
		switch {
		case m.Error != nil:
			b.t.Fatalf("%s: %s", method, m.Error.Message)
		case m.ID == b.lastID:
			return m.Result
		}
		b.notice(m)
	}
}

// notice fails the test for an exception, or a breach of the page's security policy.
func (b *browser) notice(event devtoolsMessage) {
	var p struct {
		Entry   struct{ Source, Level string }
		Request struct{ URL string }
	}
	fixture.Must(b.t, json.Unmarshal(event.Params, &p))
	switch {
	case event.Method == "Network.requestWillBeSent":
		b.requests = append(b.requests, p.Request.URL)
	case event.Method == "Runtime.exceptionThrown", p.Entry.Level == "error" && p.Entry.Source != "network":
		b.t.Errorf("the page reports %s", event.Params)
	}
}

// evaluate returns the value of a JavaScript expression, or what it has thrown, as text.
func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	var reply struct {
		Result struct{ Value, Description string }
	}
	fixture.Must(b.t, json.Unmarshal(b.call("Runtime.evaluate", `{"expression":%s}`, jsonString("String("+expression+")")), &reply))
	return reply.Result.Value + reply.Result.Description
}

func shownElements(selector string) string {
	return "[...document.querySelectorAll(" + jsonString(selector) + ")].filter(e => e.checkVisibility())"
}

// texts returns those of the elements that match and are shown, with bars between them.
func (b *browser) texts(selector string) string {
	return b.evaluate(shownElements(selector) + ".map(e => e.textContent).join('|')")
}

func (b *browser) until(what string, holds func() bool) {
	b.t.Helper()
	for deadline := time.Now().Add(patience / 4); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("gave up waiting for %s; the page says:\n%.3000s", what, b.evaluate("document.body.innerText"))
		}
	}
}

// await waits until the elements that match show a text.
func (b *browser) await(selector, text string) {
	b.t.Helper()
	b.until(fmt.Sprintf("%q in %s", text, selector), func() bool { return strings.Contains(b.texts(selector), text) })
}

// click moves the mouse to the first element that matches, and so fails if that cannot be reached.
func (b *browser) click(selector string) {
	b.t.Helper()
	var place string
	b.until(selector, func() bool {
		place = b.evaluate(shownElements(selector) + `.slice(0, 1).map(e => e.getBoundingClientRect()).map(r => '"x":' + (r.x + r.width / 2) + ',"y":' + (r.y + r.height / 2))`)
		return place != ""
	})
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		b.call("Input.dispatchMouseEvent", `{"type":%q,"button":"left","clickCount":1,%s}`, kind, place)
	}
}

// fill types over what a field has.
func (b *browser) fill(selector, text string) {
	b.t.Helper()
	b.click(selector)
	b.evaluate("document.activeElement.select()")
	b.call("Input.insertText", `{"text":%s}`, jsonString(text))
}

// photograph writes the page in light and in dark, if the flag asks for that.
func (b *browser) photograph(name string) {
	if *screenshots == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		b.call("Emulation.setEmulatedMedia", `{"features":[{"name":"prefers-color-scheme","value":%q}]}`, scheme)
		var picture struct{ Data []byte }
		fixture.Must(b.t, json.Unmarshal(b.call("Page.captureScreenshot", "{}"), &picture))
		fixture.Must(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+scheme+".png"), picture.Data, 0o644))
	}
}
