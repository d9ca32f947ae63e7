package replica

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

// A stream costs more than the answer to a describe does. So a caller that is about to ask about
// several tables says so, and each node gets one request for them all.

// Questions is the describes that are to come, by node. One may be for Only some columns, though the
// describe is not: its answer is then empty for the others.
type Questions map[string][]rpc.Describe

type prefetchKey struct{}

// prefetched is one node's answers to some questions.
type prefetched struct {
	questions []rpc.Describe
	answers   func() (*rpc.Description, error)
}

// Prefetch returns a context in which Describe gets the answers to the questions together.
// They are asked when the first is wanted, and never again, so the context is for one step of a statement.
func (c Cluster) Prefetch(ctx context.Context, questions Questions) context.Context {
	byNode := map[string]prefetched{}
	for node, each := range questions {
		if len(each) > 1 || len(each[0].Only) > 0 {
			byNode[node] = prefetched{questions: each, answers: sync.OnceValues(func() (*rpc.Description, error) {
				return rpc.Call[rpc.Description](ctx, c.Conn, node, rpc.OpDescribe, &rpc.Describe{Each: each})
			})}
		}
	}
	return context.WithValue(ctx, prefetchKey{}, byNode)
}

// Describe asks a node, unless the context has the answer. The caller must not change what that refers to.
func (c Cluster) Describe(ctx context.Context, node string, request rpc.Describe) (*rpc.Description, error) {
	byNode, _ := ctx.Value(prefetchKey{}).(map[string]prefetched)
	p := byNode[node]
	isSame := func(q rpc.Describe) bool {
		q.Only = nil
		return reflect.DeepEqual(q, request)
	}
	if at := slices.IndexFunc(p.questions, isSame); at >= 0 {
		all, err := p.answers()
		if err == nil && len(all.Each) == len(p.questions) {
			d, ids := all.Each[at], p.questions[at].Only
			d.Columns, d.Bounds, d.Summaries = byID(d.Columns, ids), byID(d.Bounds, ids), byID(d.Summaries, ids)
			return &d, nil
		}
		if !mayAskSingly(ctx, err) {
			return nil, err
		}
	}
	return rpc.Call[rpc.Description](ctx, c.Conn, node, rpc.OpDescribe, &request)
}

// byID takes what a node says of some columns, in the order of their IDs, or of all if there are none.
func byID[T any](list []T, ids []int) []T {
	if len(ids) == 0 {
		return list
	}
	spread := make([]T, slices.Max(ids)+1)
	for i := range min(len(list), len(ids)) {
		spread[ids[i]] = list[i]
	}
	return spread
}

// mayAskSingly reports whether a node that has failed a request for several tables may answer for
// one. It does if the failure was another table's, or if it is of an earlier release.
func mayAskSingly(ctx context.Context, err error) bool {
	return err == nil || ctx.Err() == nil && !errors.Is(err, transport.ErrDown)
}

// PrefetchStamps is Prefetch for a caller that is about to read the tables of some names from the catalog.
func (c Cluster) PrefetchStamps(ctx context.Context, names []string) context.Context {
	if c.mirror == nil || len(names) < 2 {
		return ctx
	}
	c.mirror.mu.Lock()
	members := c.mirror.members
	c.mirror.mu.Unlock()
	questions := Questions{}
	for _, name := range names {
		digest := catalog.DigestOfName(name)
		for _, node := range rank(members, digest)[:min(len(members), catalog.MirrorNodes)] {
			questions[node] = append(questions[node], stampsRequest(digest))
		}
	}
	return c.Prefetch(ctx, questions)
}

func stampsRequest(digest string) rpc.Describe {
	return rpc.Describe{Commits: &rpc.Commits{Digest: digest}}
}
