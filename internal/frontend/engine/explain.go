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
	if !s.Analyze {
		tables, err := x.scannedTables(ctx, s.Query)
		if err != nil {
			return err
		}
		rules := x.rulesFor(ctx, s.Query, tables)
		rules.Size = estimatedSize
		placeAll(s.Query, false, rules, profiles)
	}
	rows := vector.NewBatch(types.OfColumns(columns))
	for _, p := range explain.Plan(s.Query, x.scannedColumns) {
		if took := profiles[p.Query]; took != nil && s.Analyze {
			addProfile(rows, p, took)
		} else if took != nil {
			addPlan(rows, p, took)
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

// estimatedSize stands in for the real size of a build side, which a run goes by.
func estimatedSize(j plan.Join) rpc.Build {
	rows := int64(min(j.Input.Rows, 2*join.MaxRows))
	return rpc.Build{Rows: rows, Bytes: int64(float64(rows) * j.Width)}
}

// placeAll gives p and the pipelines under it the profiles of a run that has not taken place.
func placeAll(p *plan.Query, anyOrder bool, rules split.Rules, profiles map[*plan.Query]*profile) {
	if profiles[p] != nil {
		return
	}
	request := split.Place(p, anyOrder, rules)
	(&profile{request: request}).enter(p, profiles)
	rest := frontendSteps(p, request)
	for _, step := range rest {
		if j, ok := step.(plan.Join); ok {
			placeAll(j.Input, true, rules, profiles)
		}
	}
	if request != nil {
		for _, j := range request.Broadcasts() {
			placeAll(j.Input, true, rules, profiles)
		}
		return
	}
	switch s := p.Source.(type) {
	case *plan.Shared:
		placeAll(s.Input, false, rules, profiles)
	case *plan.Recursion:
		placeAll(s.Anchor, false, rules, profiles)
		placeAll(s.Step, false, rules, profiles)
	case *plan.Union:
		for _, input := range s.Inputs {
			placeAll(input, !rules.Stable && !split.NeedsOrder(rest, anyOrder, false), rules, profiles)
		}
	}
}

// lines returns the pipeline's steps on the nodes and on the frontend.
func (took *profile) lines(p *explain.Pipeline) (nodes, frontend []explain.Line) {
	if took.request == nil {
		return p.Split(nil, 0)
	}
	return p.Split(took.request.Parts()[took.part].Fragment, took.request.Nodes)
}

func addPlan(rows *vector.Batch, p *explain.Pipeline, took *profile) {
	nodes, frontend := took.lines(p)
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
	nodes, lines := took.lines(p)
	for _, scan := range took.scans {
		// A node's last steps are the fragment's operations, and then what takes its rows.
		steps, isInput := scan.stats.Steps, took.part < len(took.request.Inputs)
		if isInput && took.part < len(scan.stats.InputSteps) {
			steps = scan.stats.InputSteps[took.part]
		}
		sending, operations := len(steps)-1, len(took.request.Parts()[took.part].Fragment.Operations)
		for i, s := range steps {
			text := ""
			switch operation := i - sending + operations; {
			case i == sending && isInput:
				continue
			case i == sending:
				s.Bytes = scan.sent
			case operation >= 0:
				text = nodes[len(p.Source)+operation].Detail
			case s.Condition != nil:
				text = s.Condition.Format(p.Inputs)
			case i == 0:
				text = p.Source[0].Detail
			}
			add(scan.place(), s, text)
		}
	}
	if took.source.Name != "" {
		add("frontend", took.source, p.Source[0].Detail)
	}
	for i, line := range lines[len(lines)-len(took.frontend):] {
		s := took.frontend[i]
		s.Name = line.Step
		add("frontend", s, line.Detail)
	}
}
