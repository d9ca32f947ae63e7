package httpapi

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/escape"
)

const (
	// heldBytes of a result wait for its end, so that a short one or an early error gets its true status.
	heldBytes = 64 << 10
	// maxErrorText bounds a message, in code points, whatever it quotes.
	maxErrorText = 2000
)

// exchange is a request and its response.
type exchange struct {
	*Server
	request  *http.Request
	response http.ResponseWriter
	control  *http.ResponseController
	options  url.Values // of the URL, that nothing has taken yet
	// ctx, when it ends, interrupts a wait for the client.
	ctx context.Context

	status int // of an error, if its code does not tell
	held   []byte
	// begun says that the status has been sent, so that spoiler must stand for an error.
	begun   bool
	spoiler string
}

func (s *Server) newExchange(w http.ResponseWriter, r *http.Request) *exchange {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	return &exchange{Server: s, request: r, response: w, control: http.NewResponseController(w), ctx: r.Context()}
}

// take removes an option, and returns its last value.
func (x *exchange) take(name string) string {
	values := x.options[name]
	delete(x.options, name)
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}

// allowStall bounds what is left of a short exchange, with the server's reading of an unread body.
func (x *exchange) allowStall() {
	deadline := time.Now().Add(x.Stall)
	_ = errors.Join(x.control.SetReadDeadline(deadline), x.control.SetWriteDeadline(deadline)) // a closed connection shows by itself
}

// await runs a read or a write, which setDeadline can end.
func (x *exchange) await(setDeadline func(time.Time) error, transfer func() (int, error)) (int, error) {
	if err := cmp.Or(context.Cause(x.ctx), setDeadline(time.Now().Add(x.Stall))); err != nil {
		return 0, err
	}
	interrupted := make(chan struct{})
	stop := context.AfterFunc(x.ctx, func() {
		defer close(interrupted)
		_ = setDeadline(time.Now()) // if the connection has closed, so has the transfer
	})
	n, err := transfer()
	if !stop() {
		<-interrupted
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = errcode.New(errcode.Timeout, "the client has neither sent nor read for %s", x.Stall)
	}
	return n, err
}

// body returns the request's, if it has at most so many bytes.
func (x *exchange) body(limit int64) (io.Reader, error) {
	b := &body{exchange: x, left: limit, tooLarge: errcode.New(errcode.TooLarge, "the body has at most %s", humanize.IBytes(uint64(limit)))}
	if x.request.ContentLength > limit {
		return nil, b.tooLarge
	}
	return b, nil
}

type body struct {
	*exchange
	left     int64
	tooLarge error
}

func (b *body) Read(p []byte) (int, error) {
	n, err := b.await(b.control.SetReadDeadline, func() (int, error) { return b.request.Body.Read(p) })
	b.left -= int64(n)
	_, isCoded := errors.AsType[*errcode.Error](err)
	switch {
	case b.left < 0:
		return n, b.tooLarge
	case errors.Is(err, io.EOF):
		// The server now reads on, to notice a client that leaves, and would take a deadline for that.
		return n, cmp.Or(b.control.SetReadDeadline(time.Time{}), io.EOF)
	case err != nil && !isCoded:
		return n, errcode.New(errcode.BadRequest, "the body is not whole: %v", err)
	}
	return n, err
}

// Write adds to the result.
func (x *exchange) Write(p []byte) (int, error) {
	if len(x.held)+len(p) <= heldBytes {
		x.held = append(x.held, p...)
		return len(p), nil
	}
	x.begun = true
	if err := x.flush(); err != nil {
		return 0, err
	}
	if len(p) <= heldBytes {
		return x.Write(p)
	}
	for piece := range slices.Chunk(p, heldBytes) {
		if err := x.send(piece); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (x *exchange) send(p []byte) error {
	_, err := x.await(x.control.SetWriteDeadline, func() (int, error) { return x.response.Write(p) })
	return err
}

func (x *exchange) flush() error {
	err := x.send(x.held)
	x.held = x.held[:0]
	return err
}

// finish ends a result that is whole. Warnings go in the header, or else in the trailer.
func (x *exchange) finish(warnings []string) error {
	header, name := x.response.Header(), "Scand-Warning"
	if x.begun {
		name = http.TrailerPrefix + name
	} else {
		header.Set("Content-Length", strconv.Itoa(len(x.held)))
	}
	for _, warning := range warnings {
		header.Add(name, escape.Escape(sql.Shorten(warning, maxErrorText)))
	}
	x.begun = true
	return x.flush()
}

// reply is a response that has no rows.
type reply struct {
	Done  *done          `json:"done,omitempty"`
	Error *errcode.Error `json:"error,omitempty"`
}

// reply goes by no context, so that nothing can make a committed change look failed.
func (x *exchange) reply(status int, r reply) {
	x.allowStall()
	x.response.Header().Set("Content-Type", jsonType)
	x.response.WriteHeader(status)
	_ = json.NewEncoder(x.response).Encode(r) // fails only if the client has gone
}

// fail answers with an error. If a part of a result has been sent, it spoils the body for its
// format's readers and breaks the connection, so that the result cannot pass for whole.
func (x *exchange) fail(err error) {
	e := errcode.Of(x.request.Context(), err)
	if coded, ok := errors.AsType[*errcode.Error](err); ok { // which says more than the context that a failed read ends
		e = new(*coded) // since other requests may have the same
	}
	e.Message = sql.Shorten(e.Message, maxErrorText)
	if x.begun {
		x.allowStall()
		message := strings.NewReplacer(`"`, "'", `\`, "/", "\n", " ").Replace(e.Message)
		_, _ = fmt.Fprintf(x.response, "%s%serror: the result is cut off: %s: %s", x.held, x.spoiler, e.Code, escape.Escape(message))
		_ = x.control.Flush() // the connection is broken in any case
		panic(http.ErrAbortHandler)
	}
	switch header := x.response.Header(); {
	// A page that asks for the password itself does not want the browser to.
	case e.Code == errcode.Login && x.request.Header.Get("X-Requested-With") == "":
		header.Set("WWW-Authenticate", `Basic realm="scand", charset="UTF-8"`)
	case e.Code == errcode.Busy:
		header.Set("Retry-After", "1")
	}
	x.reply(cmp.Or(x.status, e.Code.Status()), reply{Error: e})
}
