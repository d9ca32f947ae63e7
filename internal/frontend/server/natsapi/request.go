package natsapi

import (
	"context"
	"strconv"
	"strings"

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
