package catalog

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
)

const (
	// A request is remembered by a digest of its ID. They fill pages as extents do, and a
	// table keeps so many: the last 65,536 requests or more.
	requestDigest = 12
	pageRequests  = 256
	requestPages  = 256
	// maxSources is how many streams one table may have followed.
	maxSources = 64
)

// ErrRepeated means that a commit was left out, since its key shows it to be a repeat.
var ErrRepeated = errors.New("has these rows already")

// IdempotencyKey is committed with some rows, so that they are added once however often they come.
type IdempotencyKey struct {
	// Request, unless it is empty, is an ID that no recent commit to the table may have had.
	Request string
	// Source, unless it is empty, names a stream, whose Position must still be From.
	Source   string
	From, To Position
}

// Position is how far a table has followed a stream.
type Position struct {
	// Created, in Unix nanoseconds, tells the stream from an earlier one of its name. It is when
	// the stream was created or, on a server that forgets that, when the last message was stored.
	Created  int64 `msgpack:"created"`
	Sequence int64 `msgpack:"sequence"`           // of the last message
	Rejected int64 `msgpack:"rejected,omitempty"` // messages that were set aside
	// Replayed lists the once rejected messages that the position's commit has added, since the
	// table of rejects can be told only afterwards.
	Replayed string `msgpack:"replayed,omitempty"`
}

// ReplaySource has the Position that counts a table's replays. No stream has a name with a space.
const ReplaySource = " replay"

// Sources lists in order the streams that t has followed, each with a space and its subject if it has one.
func (t *Table) Sources() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.Positions)), func(source string) bool { return source == ReplaySource })
}

type requestDigests []byte

func (d requestDigests) has(digest []byte) bool {
	for one := range slices.Chunk(d, requestDigest) {
		if slices.Equal(one, digest) {
			return true
		}
	}
	return false
}

func (c *Catalog) accept(ctx context.Context, r *record, key IdempotencyKey) error {
	if key.Request != "" {
		if err := c.remember(ctx, r, key.Request); err != nil {
			return err
		}
	}
	if key.Source == "" {
		return nil
	}
	at, known := r.Positions[key.Source]
	switch {
	case at != key.From:
		return tableError(r.Name, ErrRepeated)
	case !known && len(r.Positions) >= maxSources:
		return fmt.Errorf("table %q has followed %d streams, which is the limit", r.Name, maxSources)
	case r.Positions == nil:
		r.Positions = map[string]Position{}
	}
	r.Positions[key.Source] = key.To
	return nil
}

func (c *Catalog) remember(ctx context.Context, r *record, request string) error {
	sum := sha256.Sum256([]byte(request))
	digest := sum[:requestDigest]
	seen := r.Requests.has(digest)
	for _, id := range r.RequestPages {
		p, err := c.readPage(ctx, id)
		if err != nil {
			return err
		}
		seen = seen || p.Requests.has(digest)
	}
	if seen {
		return tableError(r.Name, ErrRepeated)
	}
	r.Requests = append(r.Requests, digest...)
	if len(r.Requests) < pageRequests*requestDigest {
		return nil
	}
	id, err := c.writeRequests(ctx, r, r.Requests)
	r.Requests, r.RequestPages = nil, append(r.RequestPages[max(0, len(r.RequestPages)+1-requestPages):], id)
	return err
}
