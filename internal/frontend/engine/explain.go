package engine

import (
	"context"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/explain"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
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
	columns, profiles := planColumns, map[*plan.Query]*profile{}
	if err := x.chooseProjections(ctx, s.Query); err != nil {
		return err
	}
	if s.Analyze {
		columns = profileColumns
		if err := x.stream(ctx, s.Query, profiles, func(*vector.Batch) error { return nil }); err != nil {
			return err
		}
	}
	rows := vector.NewBatch(types.OfColumns(columns))
	for _, p := range explain.Plan(s.Query, func(table string) []types.Column { return x.tables[types.FoldName(table)].Columns }) {
		if took := profiles[p.Query]; took != nil {
			addProfile(rows, p, took)
		} else if !s.Analyze {
			addPlan(rows, p, allowance(x.JoinMemory()))
		}
	}
	emit, err := out(columns)
	if err != nil {
		return err
	}
	x.stats.Rows = int64(rows.Rows)
	return emit(rows)
}

func place(p *explain.Pipeline, where string) types.Value {
	return types.TextValue(strings.TrimSpace(p.Label + " " + where))
}

func detail(text string) types.Value { return types.TextValue(sql.Shorten(text, 1000)) }

// addPlan places joins by the estimates of their build sides, where a run goes by their sizes.
func addPlan(rows *vector.Batch, p *explain.Pipeline, room allowance) {
	var f *fragment.Fragment
	if scan, ok := p.Query.Source.(*plan.Scan); ok {
		f = split.Pipeline(scan, p.Query.Steps, func(step int) bool {
			j := p.Query.Steps[step].(plan.Join)
			n := int64(min(j.Input.Rows, 2*join.MaxRows))
			return room.take(rpc.Build{Rows: n, Bytes: int64(float64(n) * j.Width)})
		})
	}
	nodes, frontend := p.Split(f)
	for _, line := range nodes {
		rows.AppendValues(place(p, "nodes"), types.TextValue(line.Step), detail(line.Detail))
	}
	for _, line := range frontend {
		rows.AppendValues(place(p, "frontend"), types.TextValue(line.Step), detail(line.Detail))
	}
}

func addProfile(rows *vector.Batch, p *explain.Pipeline, took *profile) {
	add := func(where string, s fragment.Step, text string) {
		rows.AppendValues(place(p, where), types.TextValue(s.Name), types.IntValue(s.RowsIn), types.IntValue(s.RowsOut),
			types.IntValue(s.Bytes), types.IntValue(s.BlocksSkipped), types.IntValue(time.Duration(s.Nanos).Microseconds()), detail(text))
	}
	for _, scan := range took.scans {
		// The node's last steps are the fragment's operations, and then its sending.
		sending := len(scan.stats.Steps) - 1
		for i, s := range scan.stats.Steps {
			text := ""
			switch operation := i - sending + len(took.fragment.Operations); {
			case i == sending:
				s.Bytes = scan.sent
			case operation >= 0:
				text = p.Steps[operation].Detail
			case s.Condition != nil:
				text = s.Condition.Format(p.Inputs)
			case i == 0:
				text = p.Source[0].Detail
			}
			add(scan.place(), s, text)
		}
	}
	_, lines := p.Split(took.fragment)
	for i, line := range lines[len(lines)-len(took.frontend):] {
		s := took.frontend[i]
		s.Name = line.Step
		add("frontend", s, line.Detail)
	}
}
