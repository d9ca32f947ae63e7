package session

import (
	"context"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/source"
)

// host is the engine's way to what a session knows of others.
type host struct{ *Session }

func (h host) Statements(context.Context, bool) ([]source.Record, error) { return nil, nil }

func (h host) Kill(ctx context.Context, id string) error {
	limits, err := h.limits(ctx)
	if err != nil {
		return err
	}
	matches := func(r *running) bool { return r.ID == id && (limits.Monitor || r.User == h.options.User) }
	if h.server.history.cancel(matches, errcode.New(errcode.Cancelled, "the statement was ended by KILL QUERY")) == 0 {
		return errcode.New(errcode.NotFound, "no running statement has the id %.80q", id)
	}
	return nil
}
