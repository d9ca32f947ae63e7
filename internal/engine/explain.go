package engine

import (
	"context"
	"time"

	"github.com/scand-db/scand/internal/explain"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

var (
	planColumns = []types.Column{
		types.Named("place", types.Text), types.Named("step", types.Text), types.Named("detail", types.Text),
	}
	profileColumns = []types.Column{
		types.Named("place", types.Text), types.Named("step", types.Text),
		types.Named("rows_in", types.BigInt), types.Named("rows_out", types.BigInt),
		types.Named("bytes", types.BigInt), types.Named("blocks_skipped", types.BigInt),
		{Name: "ms", Type: types.DecimalOf(18, 3)}, types.Named("detail", types.Text),
	}
)

func (x *execution) explain(ctx context.Context, s *plan.Explain, out Output) error {
	var table []types.Column
	if s.Query.Fragment != nil {
		table = x.tables[types.FoldName(s.Query.Table)].Columns
	}
	words := explain.Query(s.Query, table)
	columns, rows := planColumns, planRows(words)
	if s.Analyze {
		p, err := x.query(ctx, s.Query, true, func([]types.Column) (func(*vector.Batch) error, error) {
			return func(*vector.Batch) error { return nil }, nil
		})
		if err != nil {
			return err
		}
		columns, rows = profileColumns, profileRows(words, p)
	}
	emit, err := out(columns)
	if err != nil {
		return err
	}
	x.stats.Rows = int64(rows.Rows)
	return emit(rows)
}

func planRows(words explain.Plan) *vector.Batch {
	rows := vector.NewBatch(types.OfColumns(planColumns))
	for _, line := range words.Nodes {
		rows.AppendValues(types.TextValue("nodes"), types.TextValue(line.Step), detail(line.Detail))
	}
	for _, line := range words.Frontend {
		rows.AppendValues(types.TextValue("frontend"), types.TextValue(line.Step), detail(line.Detail))
	}
	return rows
}

// detail shortens the text of, say, a long IN list.
func detail(text string) types.Value {
	const maxRunes = 1000
	if runes := []rune(text); len(runes) > maxRunes {
		text = string(runes[:maxRunes]) + "…"
	}
	return types.TextValue(text)
}

func profileRows(words explain.Plan, p profile) *vector.Batch {
	rows := vector.NewBatch(types.OfColumns(profileColumns))
	add := func(place string, s fragment.Step, text string) {
		rows.AppendValues(types.TextValue(place), types.TextValue(s.Name), types.IntValue(s.RowsIn), types.IntValue(s.RowsOut),
			types.IntValue(s.Bytes), types.IntValue(s.BlocksSkipped), types.IntValue(time.Duration(s.Nanos).Microseconds()), detail(text))
	}
	for _, scan := range p.scans {
		for i, s := range scan.stats.Steps {
			text := ""
			if s.Condition != nil {
				text = s.Condition.Format(words.Inputs)
			}
			if i == len(scan.stats.Steps)-1 {
				s.Bytes = scan.stream.Received()
			}
			add("node "+scan.node, s, text)
		}
	}
	for i, s := range p.frontend {
		s.Name = words.Frontend[i].Step
		add("frontend", s, words.Frontend[i].Detail)
	}
	return rows
}
