package engine

import (
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
)

func init() {
	systemRelations["system.followers"] = systemRelation{
		slices.Concat(source.Named(types.Text, "table_name stream subject"), source.Named(types.BigInt, "sequence rejected")),
		forEachTable(systemFollowers),
	}
}

func systemFollowers(t *catalog.Table) (records []source.Record) {
	for _, name := range t.Sources() {
		stream, subject, _ := strings.Cut(name, " ")
		records = append(records, source.Record{
			"table_name": types.TextValue(t.Name), "stream": types.TextValue(stream), "subject": textOrNull(subject),
			"sequence": types.IntValue(t.Positions[name].Sequence), "rejected": types.IntValue(t.Positions[name].Rejected),
		})
	}
	return records
}
