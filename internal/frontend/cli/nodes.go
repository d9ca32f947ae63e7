package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/sys/escape"
	"github.com/scand-db/scand/transport"
)

var nodesColumns = []types.Column{
	types.Named("node", types.Text), types.Named("state", types.Text), types.Named("threads", types.BigInt),
	types.Named("kernels", types.Text), types.Named("cpu_percent", types.BigInt), types.Named("fragments", types.BigInt),
	types.Named("memory_free_mb", types.BigInt), types.Named("memory_mb", types.BigInt),
	types.Named("disks", types.BigInt), types.Named("disk_free_mb", types.BigInt), types.Named("disk_mb", types.BigInt),
}

func (a *app) nodes() *cobra.Command {
	cmd := &cobra.Command{Use: "nodes", Short: "List the nodes, with their CPU, memory and free space", Args: cobra.NoArgs}
	cmd.Example = "  frontend --server 127.0.0.1:4222 nodes"
	cmd.AddCommand(a.membership()...)
	f := addFormat(cmd)
	cmd.RunE = command.Action(func(ctx context.Context, _ []string) error {
		return a.using(ctx, func(e *engine.Engine) error {
			states, err := e.Nodes(ctx)
			if err != nil {
				return err
			}
			var list [][]types.Value
			for _, s := range states {
				list = append(list, nodeRow(s))
			}
			return f.print(ctx, nodesColumns, list)
		})
	})
	return cmd
}

func nodeRow(n replica.NodeState) []types.Value {
	if n.Err != nil {
		row := []types.Value{types.TextValue(n.Name), types.TextValue("down")}
		if !errors.Is(n.Err, transport.ErrDown) {
			row[1] = types.TextValue(n.Err.Error())
		}
		for len(row) < len(nodesColumns) {
			row = append(row, types.Value{Null: true})
		}
		return row
	}
	s, state := n.Status, "up"
	if n.Draining {
		state = "draining"
	}
	if s.Problem != "" {
		state += ", but " + s.Problem
	}
	var free, total int64
	for _, disk := range s.Disks {
		free, total = free+disk.Free, total+disk.Total
	}
	megabytes := func(bytes int64) types.Value { return types.IntValue(bytes / 1e6) }
	return []types.Value{
		types.TextValue(n.Name), types.TextValue(state), types.IntValue(s.Threads),
		types.TextValue(s.Kernels), types.IntValue(int64(math.Round(s.CPUPercent))), types.IntValue(s.Fragments),
		megabytes(s.MemoryAvailable), megabytes(s.MemoryTotal),
		types.IntValue(int64(len(s.Disks))), megabytes(free), megabytes(total),
	}
}

func (a *app) membership() []*cobra.Command {
	onNode := func(verb, short, done string, act func(context.Context, *engine.Engine, string) error) *cobra.Command {
		return &cobra.Command{
			Use: verb + " NAME", Short: short, Args: cobra.ExactArgs(1),
			Example: "  frontend --server 127.0.0.1:4222 nodes " + verb + " beta",
			RunE: command.Action(func(ctx context.Context, args []string) error {
				err := a.using(ctx, func(e *engine.Engine) error { return act(ctx, e, args[0]) })
				if err == nil {
					fmt.Printf("Node %s %s.\n", escape.Escape(args[0]), done)
				}
				return err
			}),
		}
	}
	return []*cobra.Command{
		onNode("drain", "Send a node no more data, and move what it has to the others", "holds nothing, and can be removed", drain),
		onNode("resume", "Let a node that was drained take data again", "takes data again", resume),
		onNode("remove", "Forget a node that holds nothing", "is forgotten; stop it, since it joins again when it starts", remove),
	}
}

// drain begins to move the node's data at once, since a running load may take long.
func drain(ctx context.Context, e *engine.Engine, node string) error {
	open, err := stopPlacing(ctx, e, node)
	if err != nil {
		return err
	}
	if err := repairTables(ctx, e, nil, true); err != nil {
		return err
	}
	return finishDrain(ctx, e, node, open)
}

// stopPlacing returns the changes that may have chosen the node already. A writer takes
// its lease before it reads which nodes are draining, so no later change can.
func stopPlacing(ctx context.Context, e *engine.Engine, node string) ([]catalog.OpenChange, error) {
	if err := e.Cluster().Catalog.SetDraining(ctx, node, true); err != nil {
		return nil, err
	}
	return e.Cluster().Catalog.OpenChanges(ctx)
}

// finishDrain waits for changes, and moves away what they have committed to the node.
func finishDrain(ctx context.Context, e *engine.Engine, node string, open []catalog.OpenChange) error {
	for _, change := range open {
		table := "a new table"
		if change.Table != "" {
			table = showName(change.Table)
		}
		fmt.Fprintf(os.Stderr, "Waiting for a write to %s, which began before the drain.\n", table)
		if err := e.Cluster().Catalog.Await(ctx, change); err != nil {
			return err
		}
	}
	held, err := repair.Held(ctx, e.Cluster(), node)
	if err != nil || held == 0 {
		return err
	}
	if err := repairTables(ctx, e, nil, true); err != nil {
		return err
	}
	return checkEmpty(ctx, e, node, "each needs a node with room that has no copy of it; add one or lower the replicas, and drain again")
}

func resume(ctx context.Context, e *engine.Engine, node string) error {
	return e.Cluster().Catalog.SetDraining(ctx, node, false)
}

func remove(ctx context.Context, e *engine.Engine, node string) error {
	if err := checkEmpty(ctx, e, node, "run frontend nodes drain first"); err != nil {
		return err
	}
	open, err := stopPlacing(ctx, e, node)
	if err != nil {
		return err
	}
	if err := finishDrain(ctx, e, node, open); err != nil {
		return err
	}
	return e.Cluster().Catalog.Forget(ctx, node)
}

func checkEmpty(ctx context.Context, e *engine.Engine, node, advice string) error {
	held, err := repair.Held(ctx, e.Cluster(), node)
	if err == nil && held > 0 {
		err = fmt.Errorf("node %s still holds %s; %s", node, count(held, "extent"), advice)
	}
	return err
}
