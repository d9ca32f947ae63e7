package natsapi

import (
	"cmp"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
)

// answerTimeout, in milliseconds, ends the work for a caller who cannot say that it has gone.
const answerTimeout = 60_000

// answer is a result that goes back in one message.
type answer struct {
	message
	page     page
	limit    int
	tooLarge error
}

func (as role) answer(r *request) error {
	s, err := readStatement(r.message.Data)
	if err != nil {
		return err
	}
	s.Timeout = cmp.Or(s.Timeout, answerTimeout)
	a := &answer{page: page{format: s.format}, limit: int(r.conn.MaxPayload())}
	a.tooLarge = errcode.New(errcode.TooLarge, "the result is over the %d bytes that one NATS message holds; add a LIMIT, or stream it from %s%s.stream",
		a.limit, subjectPrefix, as)
	outcome, err := as.run(r, s, a)
	if err != nil {
		return err
	}
	a.Done = jsonwire.DoneOf(outcome.Stats)
	data, err := s.format.message(&a.message)
	switch {
	case err != nil:
		return err
	case len(data) > a.limit:
		return outcome.Failure(a.tooLarge)
	}
	return r.message.Respond(data)
}

func (a *answer) begin(columns []jsonwire.Column) error {
	a.Columns = columns
	return nil
}

func (a *answer) add(b *vector.Batch) error {
	return a.page.fill(b, a.limit, func() error { return a.tooLarge })
}

func (a *answer) flush() error {
	if a.Columns != nil {
		a.Rows = a.page.take()
	}
	return nil
}
