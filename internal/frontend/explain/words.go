package explain

import (
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// maxName bounds the name of a computed column, which later steps repeat.
const maxName = 200

func list(items []string) string { return strings.Join(items, ", ") }

func format(exprs []*expr.Expr, names []string) (texts []string) {
	for _, e := range exprs {
		texts = append(texts, Shorten(e.Format(names), maxName))
	}
	return texts
}

func aggregates(g *fragment.Grouping, inputs []string) (texts []string) {
	for _, a := range g.Aggregates {
		switch {
		case a.Function == fragment.CountRows:
			texts = append(texts, "count(*)")
		case a.Distinct:
			texts = append(texts, fmt.Sprintf("%s(DISTINCT %s)", a.Function, inputs[a.Input]))
		default:
			texts = append(texts, fmt.Sprintf("%s(%s)", a.Function, inputs[a.Input]))
		}
	}
	return texts
}

func describeSets(sets [][]int, keys []string) string {
	texts := make([]string, len(sets))
	for i, set := range sets {
		texts[i] = "(" + list(pick(keys, set)) + ")"
	}
	return "by " + list(texts)
}

func describeOrder(keys []fragment.SortKey, limit int64, names []string) string {
	texts := make([]string, len(keys))
	for i, k := range keys {
		texts[i] = names[k.Column]
		if k.Descending {
			texts[i] += " DESC"
		}
		if k.NullsFirst {
			texts[i] += " NULLS FIRST"
		}
	}
	if limit == fragment.NoLimit {
		return "by " + list(texts)
	}
	return fmt.Sprintf("first %d by %s", limit, list(texts))
}

func describeLimit(l plan.Limit) string {
	text := "all"
	if l.Count != fragment.NoLimit {
		text = fmt.Sprint(l.Count)
	}
	if l.Offset > 0 {
		text += fmt.Sprintf(" after %d", l.Offset)
	}
	return text
}

func pick(names []string, columns []int) (picked []string) {
	for _, column := range columns {
		picked = append(picked, names[column])
	}
	return picked
}

// Shorten cuts text that is too long to read, such as a long IN list.
func Shorten(text string, runes int) string {
	if all := []rune(text); len(all) > runes {
		return string(all[:runes]) + "…"
	}
	return text
}

func describeGroups(aggregates, keys []string) string {
	if len(keys) == 0 {
		return list(aggregates)
	}
	return strings.TrimSpace(list(aggregates) + " by " + list(keys))
}

func describeJoin(j *fragment.Join, label string, names []string, probeWidth int) string {
	var conditions []string
	for _, k := range j.Keys {
		equals := " = "
		if k.NullsEqual {
			equals = " IS NOT DISTINCT FROM "
		}
		conditions = append(conditions, names[k.Probe]+equals+names[probeWidth+k.Build])
	}
	if j.Residual != nil {
		conditions = append(conditions, j.Residual.Format(names))
	}
	text := strings.ReplaceAll(string(j.Kind), "_", "-side ") + " with " + label
	if len(conditions) == 0 {
		return text
	}
	return text + " on " + strings.Join(conditions, " AND ")
}

func describeWindow(spec window.Spec, names []string) (computed []string, over string) {
	for _, f := range spec.Functions {
		computed = append(computed, Shorten(f.Name+"("+list(pick(names, f.Args))+")", maxName))
	}
	if len(spec.Partition) > 0 {
		over = " within " + list(pick(names, spec.Partition))
	}
	if len(spec.Order) > 0 {
		over += " " + describeOrder(spec.Order, fragment.NoLimit, names)
	}
	return computed, over
}
