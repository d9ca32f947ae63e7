package engine

import (
	"errors"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/warning"
	"github.com/scand-db/scand/transport"
)

// This file has the schema system, which describes the cluster and what runs on it.

var statementColumns = slices.Concat(
	source.Named(types.Text, "id user query state"), source.Named(types.TimestampTZ, "started"), source.Named(types.Double, "elapsed_ms"),
	source.Named(types.Text, "protocol address application frontend"),
)

func init() {
	maps.Copy(systemRelations, map[string]systemRelation{
		"system.queries": {statementColumns, func(p *planCatalog) ([]source.Record, error) { return p.statementRecords(false) }},
		"system.query_log": {
			slices.Concat(statementColumns, source.Named(types.BigInt, "rows rows_scanned bytes_read bytes_sent"), source.Named(types.Text, "error_code error")),
			func(p *planCatalog) ([]source.Record, error) { return p.statementRecords(true) },
		},
		"system.settings": {source.Named(types.Text, "name setting description"), (*planCatalog).settingRecords},
		"system.nodes": {
			slices.Concat(
				source.Named(types.Text, "name state problem kernels"), source.Named(types.Double, "cpu_percent"),
				source.Named(types.BigInt, "threads fragments memory_free_bytes memory_bytes disks"), source.Named(types.Text, "zone"),
			),
			forEachNode(systemNodes),
		},
		"system.disks": {slices.Concat(source.Named(types.Text, "node"), source.Named(types.BigInt, "disk free_bytes bytes")), forEachNode(systemDisks)},
		"system.tables": {
			slices.Concat(
				source.Named(types.Text, "name kind"), source.Named(types.BigInt, "rows bytes columns extents replicas version"),
				source.Named(types.Boolean, "temporary"), source.Named(types.Text, "comment"),
			),
			func(p *planCatalog) ([]source.Record, error) { return forEachTable(p.systemTables)(p) },
		},
		"system.columns": {
			slices.Concat(
				source.Named(types.Text, "table_name name"), source.Named(types.Integer, "position"), source.Named(types.Text, "type"),
				source.Named(types.Boolean, "not_null bloom"), source.Named(types.Text, "codec default_value comment"),
				source.Named(types.Boolean, "ngram"),
			),
			forEachTable(systemColumns),
		},
		"system.extents": {
			slices.Concat(
				source.Named(types.Text, "table_name projection id partition_key"), source.Named(types.BigInt, "rows deleted_rows bytes"),
				source.Named(types.Boolean, "staged"), []types.Column{{Name: "nodes", Type: types.ListOf(types.Of(types.Text))}},
			),
			(*planCatalog).systemExtents,
		},
	})
}

func flagValue(on bool) types.Value {
	if on {
		return types.IntValue(1)
	}
	return types.IntValue(0)
}

// textOrNull makes NULL of the empty text.
func textOrNull(text string) types.Value { return types.Value{Text: text, Null: text == ""} }

func (p *planCatalog) statementRecords(finished bool) ([]source.Record, error) {
	if p.session == nil || p.session.options.Host == nil {
		return nil, nil
	}
	return p.session.options.Host.Statements(p.ctx, finished)
}

func (p *planCatalog) settingRecords() (records []source.Record, _ error) {
	if p.session == nil {
		return nil, nil
	}
	for s := range p.session.Settings().All() {
		records = append(records, source.Record{
			"name": types.TextValue(s.Name), "setting": types.TextValue(s.Value), "description": types.TextValue(s.Description),
		})
	}
	return records, nil
}

func forEachNode(recordsOf func(replica.NodeState) []source.Record) func(*planCatalog) ([]source.Record, error) {
	return func(p *planCatalog) (records []source.Record, _ error) {
		if err := p.rights().CheckSuperuser("see the nodes"); err != nil {
			return nil, err
		}
		nodes, err := p.Nodes(p.ctx)
		for _, n := range nodes {
			records = append(records, recordsOf(n)...)
		}
		return records, err
	}
}

func systemNodes(n replica.NodeState) []source.Record {
	if n.Err != nil {
		r := source.Record{"name": types.TextValue(n.Name), "state": types.TextValue("down")}
		if !errors.Is(n.Err, transport.ErrDown) {
			r["problem"] = types.TextValue(n.Err.Error())
		}
		return []source.Record{r}
	}
	s, state := n.Status, "up"
	if n.Draining {
		state = "draining"
	}
	return []source.Record{{
		"name": types.TextValue(n.Name), "state": types.TextValue(state), "problem": textOrNull(s.Problem), "kernels": types.TextValue(s.Kernels),
		"cpu_percent": {Float: s.CPUPercent}, "threads": types.IntValue(s.Threads), "fragments": types.IntValue(s.Fragments),
		"memory_free_bytes": types.IntValue(s.MemoryAvailable), "memory_bytes": types.IntValue(s.MemoryTotal), "disks": types.IntValue(int64(len(s.Disks))),
		"zone": textOrNull(s.Zone),
	}}
}

func systemDisks(n replica.NodeState) (records []source.Record) {
	if n.Err != nil {
		return nil
	}
	for i, d := range n.Status.Disks {
		records = append(records, source.Record{
			"node": types.TextValue(n.Name), "disk": types.IntValue(int64(i + 1)), "free_bytes": types.IntValue(d.Free), "bytes": types.IntValue(d.Total),
		})
	}
	return records
}

func forEachTable(recordsOf func(*catalog.Table) []source.Record) func(*planCatalog) ([]source.Record, error) {
	return func(p *planCatalog) (records []source.Record, _ error) {
		tables, err := p.listTables()
		for _, t := range tables {
			records = append(records, recordsOf(t)...)
		}
		return records, err
	}
}

func (p *planCatalog) systemTables(t *catalog.Table) []source.Record {
	r := source.Record{
		"name": types.TextValue(t.Name), "kind": types.TextValue(t.Kind.String()), "columns": types.IntValue(int64(len(t.Columns))),
		"version": types.IntValue(t.Version), "temporary": flagValue(t.Temporary), "comment": textOrNull(t.Comment),
	}
	if t.Kind.IsView() {
		return []source.Record{r}
	}
	rows, err := p.liveRows(p.ctx, t)
	if err != nil { // the table is worth listing all the more
		warning.Of(p.ctx).Add(err.Error())
	}
	_, bytes := t.Totals()
	r["rows"], r["bytes"] = types.IntValue(rows), types.IntValue(bytes)
	r["extents"] = types.IntValue(t.Tally().Extents)
	r["replicas"] = types.IntValue(max(1, t.Replicas))
	return []source.Record{r}
}

func systemColumns(t *catalog.Table) (records []source.Record) {
	for i, c := range t.Columns {
		records = append(records, source.Record{
			"table_name": types.TextValue(t.Name), "name": types.TextValue(c.Name), "position": types.IntValue(int64(i + 1)),
			"type": types.TextValue(c.Type.String()), "not_null": flagValue(c.NotNull), "bloom": flagValue(c.Bloom),
			"codec": textOrNull(c.Codec), "default_value": textOrNull(c.Default), "comment": textOrNull(c.Comment), "ngram": flagValue(c.Ngram),
		})
	}
	return records
}

func (p *planCatalog) systemExtents() (records []source.Record, _ error) {
	tables, err := p.listTables()
	if err != nil {
		return nil, err
	}
	for _, t := range tables {
		for _, part := range t.WithProjections() {
			if part, err = p.whole(p.ctx, part); err != nil {
				return nil, err
			}
			records = append(records, extentRecords(t, part)...)
		}
	}
	return records, nil
}

// extentRecords takes one of t's projections.
func extentRecords(t, part *catalog.Table) (records []source.Record) {
	projection := ""
	if part.Definition != nil {
		projection = part.Definition.Name
	}
	for _, e := range part.Extents {
		var nodes []byte
		for _, node := range e.Nodes {
			nodes = nested.AppendBytes(nodes, []byte(node))
		}
		records = append(records, source.Record{
			"table_name": types.TextValue(t.Name), "projection": textOrNull(projection), "id": types.TextValue(catalog.Identity(e.ID)), "partition_key": PartitionKey(t, e),
			"rows": types.IntValue(e.LiveRows()), "deleted_rows": types.IntValue(e.Marks.Count()), "bytes": types.IntValue(e.Bytes),
			"staged": flagValue(e.Staged), "nodes": types.TextValue(string(append(nodes, nested.End))),
		})
	}
	return records
}
