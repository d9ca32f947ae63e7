package engine

import (
	"slices"

	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
)

func init() {
	systemRelations["system.health"] = systemRelation{
		slices.Concat(
			source.Named(types.Text, "state summary activity controller"),
			source.Named(types.BigInt, "extents degraded_extents unavailable_extents unreplicated_tables nodes_down disks_out"),
		),
		(*planCatalog).healthRecords,
	}
}

func (p *planCatalog) healthRecords() ([]source.Record, error) {
	if err := p.rights().CheckSuperuser("see the cluster's health"); err != nil {
		return nil, err
	}
	h, err := repair.CheckHealth(p.ctx, p.cluster)
	return []source.Record{{
		"state": types.TextValue(h.State()), "summary": types.TextValue(h.String()), "activity": types.TextValue(h.Activity),
		"controller": textOrNull(h.Controller), "extents": types.IntValue(h.Extents), "degraded_extents": types.IntValue(h.Degraded),
		"unavailable_extents": types.IntValue(h.Unavailable), "unreplicated_tables": types.IntValue(h.Unreplicated),
		"nodes_down": types.IntValue(int64(len(h.Down))), "disks_out": types.IntValue(h.DisksOut),
	}}, err
}
