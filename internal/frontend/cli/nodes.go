package cli

import (
	"context"
	"errors"
	"math"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/command"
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
