package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/transport"
)

// maxUnexplained is how often a team starts again when its nodes have only lost one another.
const maxUnexplained = 2

// member is one node of a team.
type member struct {
	*receiver
	request rpc.Scan
	all     replica.Assignment // its extents of all the tables
	stream  *transport.Stream
	pinned  *rpc.Pinned
}

// scanTogether has some nodes run a request as a team, and adds the results to steps. tables
// has that of each input and last that of the fragment, with nil for a union.
func (q *query) scanTogether(ctx context.Context, tables []*catalog.Table, request rpc.Scan, builds []*rpc.Result, steps *exec.Pipeline) ([]*remoteScan, error) {
	bystanders, err := q.bystanders(ctx, tables)
	if err != nil {
		return nil, err
	}
	request.Team = &rpc.Team{Local: q.rules.Nodes == 1}
	s, ctx := q.newScan(ctx, tables[len(tables)-1], request, builds, steps)
	return s.end(s.runTeam(ctx, tables, bystanders))
}

// bystanders returns the nodes that take part though they may have nothing to scan. An
// aggregate of empty tables must run somewhere too.
func (q *query) bystanders(ctx context.Context, tables []*catalog.Table) (nodes []string, _ error) {
	hasExtents := slices.ContainsFunc(tables, func(t *catalog.Table) bool { return t != nil && len(t.Extents) > 0 })
	switch {
	case q.rules.Always && q.rules.Nodes > 1:
		states, err := q.Nodes(ctx)
		for _, state := range states {
			if state.Err == nil {
				nodes = append(nodes, state.Name)
			}
		}
		return nodes, err
	case hasExtents:
		return nil, nil
	}
	return q.holders, nil
}

// runTeam makes attempts until one succeeds.
//
// If a copy could take a failed node's place, the results are held back until all nodes have
// finished. A failure then costs a new start, on the copies that are left.
func (s *distributedScan) runTeam(ctx context.Context, tables []*catalog.Table, bystanders []string) error {
	scanned := slices.DeleteFunc(slices.Clone(tables), func(t *catalog.Table) bool { return t == nil })
	mayRestart := slices.ContainsFunc(scanned, func(t *catalog.Table) bool { return replica.Replicated(t.Extents) })
	if mayRestart {
		if err := s.picker.Pin(ctx, scanned...); err != nil {
			return err
		}
	}
	attempts := s.picker.NewAttempts()
	for unexplained := 0; ; {
		team, err := s.newTeam(attempts, tables, bystanders, mayRestart)
		if err != nil {
			return err
		}
		culprit, err := s.attempt(ctx, team, scanned)
		switch {
		case err == nil || !mayRestart || ctx.Err() != nil || errkind.Final(err) || errors.Is(err, replica.ErrStale):
			return err
		case culprit != nil && !errors.Is(err, errkind.Peer):
			attempts.Blame(culprit.all, err)
		case culprit == nil || unexplained == maxUnexplained:
			return err
		default:
			unexplained++
		}
		s.Log.Warn("an exchange starts again", "error", err)
	}
}

// newTeam gives each extent to one node. The team is those nodes, and the bystanders that
// have not failed.
func (s *distributedScan) newTeam(attempts *replica.Attempts, tables []*catalog.Table, bystanders []string, holdsBack bool) ([]*member, error) {
	extents := map[string][][]catalog.Extent{} // by node, and then like tables
	for _, node := range attempts.Unblamed(bystanders) {
		extents[node] = make([][]catalog.Extent, len(tables))
	}
	for i, t := range tables {
		if t == nil {
			continue
		}
		list, err := attempts.Assign(t.Extents)
		if err != nil {
			return nil, err
		}
		for _, h := range list {
			if extents[h.Node] == nil {
				extents[h.Node] = make([][]catalog.Extent, len(tables))
			}
			extents[h.Node][i] = h.Extents
		}
	}
	id, nodes := rand.Text(), slices.Sorted(maps.Keys(extents))
	if len(nodes) == 0 {
		return nil, fmt.Errorf("%w: none is left to run the query", replica.ErrTooFewNodes)
	}
	var team []*member
	for self, node := range nodes {
		own, last := extents[node], len(tables)-1
		m := &member{request: s.request, all: replica.Assignment{Node: node, Extents: slices.Concat(own...)}}
		m.receiver = s.newReceiver(replica.Assignment{Node: node, Extents: own[last]}, holdsBack)
		m.holdsAll = holdsBack
		m.request.Team, m.request.Inputs = &rpc.Team{ID: id, Nodes: nodes, Self: self, Local: s.request.Team.Local}, slices.Clone(s.request.Inputs)
		m.request.MayHandBack = s.embedded == nil && len(nodes) == 1 && len(tables) == 1 && !holdsBack
		for i := range m.request.Inputs {
			input := &m.request.Inputs[i]
			input.Extents, input.Firsts = locate(tables[i], own[i], &input.Fragment)
		}
		m.request.Extents, m.request.Firsts = locate(tables[last], own[last], &m.request.Fragment)
		team = append(team, m)
	}
	return team, nil
}

// attempt runs a team once. If a node fails, it returns that too.
func (s *distributedScan) attempt(ctx context.Context, team []*member, tables []*catalog.Table) (culprit *member, _ error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	defer func() {
		for _, m := range team {
			if m.stream != nil {
				m.stream.Close()
				s.account(ctx, m.receiver, m.stream)
			}
			m.close()
		}
	}()
	// Nodes admit the fragment in the order of their names, so that two teams cannot each hold
	// a place that the other waits for.
	for _, m := range team {
		if err := s.admit(running, m, tables); err != nil {
			return m, err
		}
	}
	if culprit, err := s.hear(running, stop, team); err != nil {
		return culprit, err
	}
	var passing errgroup.Group
	for _, m := range team {
		passing.Go(func() error { return safely.Run(func() error { return m.pass(ctx) }) })
		s.scans = append(s.scans, &m.remoteScan)
	}
	return nil, passing.Wait()
}

func (s *distributedScan) admit(ctx context.Context, m *member, tables []*catalog.Table) (err error) {
	if m.stream, m.pinned, err = s.open(ctx, m.node, &m.request); err != nil {
		return err
	}
	for _, t := range tables {
		if slices.ContainsFunc(t.Extents, func(e catalog.Extent) bool { return e.ID == m.pinned.FirstMissing }) {
			return s.cluster.CheckPinned(ctx, t, m.node, *m.pinned)
		}
	}
	if len(m.request.Team.Nodes) == 1 {
		return nil
	}
	result, err := rpc.Expect[rpc.Result](m.stream)
	if err == nil && !result.Ready {
		err = fmt.Errorf("node %s has not joined the exchange", m.node)
	}
	return err
}

// hear takes the results of all nodes. When one fails, the others report that they have lost
// it, and perhaps sooner. So only an error of another kind ends the wait for the cause.
func (s *distributedScan) hear(ctx context.Context, stop func(), team []*member) (culprit *member, failure error) {
	var mu sync.Mutex
	var hearing sync.WaitGroup
	for _, m := range team {
		hearing.Go(func() {
			err := safely.Run(func() error {
				if len(team) > 1 {
					if err := transport.Send(m.stream, &rpc.Result{}); err != nil {
						return err
					}
				}
				return s.converse(ctx, m.stream, m.pinned, &m.request, m.receiver)
			})
			mu.Lock()
			defer mu.Unlock()
			isCause := err != nil && !errors.Is(err, errkind.Peer)
			if failure == nil && err != nil || isCause && errors.Is(failure, errkind.Peer) {
				culprit, failure = m, err
			}
			if isCause {
				stop()
			}
		})
	}
	hearing.Wait()
	return culprit, failure
}
