package natsapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
)

// request is a message that is being served.
type request struct {
	*Service
	message *nats.Msg
	turn    *session.Turn
	ctx     context.Context
}

// open starts the request's session. NATS has checked its login, and does not say whose that is.
func (r *request) open(as role) *session.Session {
	return r.sessions.Open(session.Options{Protocol: "nats", ReadOnly: as == reading, OneRequest: true})
}

// decode reads one JSON object. A field that T lacks is an error: it is misspelt or from
// a later release, and to ignore it could give a wrong answer.
func decode[T any](data []byte, into *T) error {
	if !utf8.Valid(data) {
		return errcode.New(errcode.BadRequest, "the request is not valid UTF-8")
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return errcode.New(errcode.BadRequest, "the field %q cannot be this %s", wrong.Field, wrong.Value)
	} else if ok {
		err = errors.New("it is not an object")
	} else if err == nil && len(bytes.TrimSpace(data[d.InputOffset():])) > 0 {
		err = errors.New("text follows its end")
	}
	if err != nil {
		return errcode.New(errcode.BadRequest, "the request is malformed: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// maxErrorText keeps an error within one message, whatever it quotes.
const maxErrorText = 2000

// refuse answers with an error, and returns its code.
func (s *Service) refuse(m *nats.Msg, e *errcode.Error) errcode.Code {
	if len(e.Message) > maxErrorText {
		e.Message = strings.ToValidUTF8(e.Message[:maxErrorText], "") + "…"
	}
	data, err := jsonFormat{}.message(&message{Error: e})
	if err == nil {
		err = m.RespondMsg(&nats.Msg{Data: data, Header: nats.Header{
			micro.ErrorHeader: {string(e.Code)}, micro.ErrorCodeHeader: {strconv.Itoa(e.Code.Status())},
		}})
	}
	if err != nil {
		s.engine.Log.Warn("an error could not be sent", "error", e, "reason", err)
	}
	return e.Code
}
