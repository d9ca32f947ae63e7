package ledger

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// column is a function from the members of an entity to values.
type column struct {
	entity   int                // -1 for a constant, which has the value of member 0
	byMember *vector.Dictionary // nil for the row number
}

func (t *Table) prepare(sought map[string]string) error {
	var known bool
	t.model, known = models[t.Name]
	if !known {
		return errors.New("the model has no such table")
	}
	t.sizes, t.columns = make([]int, len(t.model.entities)), make([]column, len(t.Fields))
	for i, f := range t.Fields {
		e := t.model.entityOf(f)
		t.columns[i].entity = e
		if e >= 0 {
			t.sizes[e] = max(t.sizes[e], f.Distinct)
		} else if f.Distinct > 1 {
			return fmt.Errorf("the model has no entity for %s", f.Name)
		}
	}
	for e, size := range t.sizes {
		if size == 0 {
			return fmt.Errorf("no column describes the model's %s", t.model.entities[e].name)
		}
	}
	for i, f := range t.Fields {
		if f.Distinct == 0 {
			continue
		}
		values, err := t.memberValues(f, t.columns[i].entity, sought[f.Name])
		if err != nil {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
		t.columns[i].byMember = dictionaryOf(f.Type, values)
	}
	return nil
}

// memberValues returns a column's value for each member of its entity.
func (t *Table) memberValues(f Field, entity int, sought string) ([]types.Value, error) {
	members := 1
	if entity >= 0 {
		members = t.sizes[entity]
		switch t.model.entities[entity].pace {
		case eachPeriod:
			return periods(f, members, t.model.days)
		case eachSerial:
			return spell(f, through(1, min(members, t.Rows))), nil
		}
	}
	random := t.random(f.Name)
	values, err := t.domain(f, random)
	if err == nil && sought != "" {
		err = putFirst(values, f, sought)
	}
	if err != nil {
		return nil, err
	}
	for len(values) < members {
		values = append(values, values[skewed(random, f.Distinct)])
	}
	// Left in order, the commonest members would all differ from one another.
	others := values[1:]
	if members > f.Distinct {
		random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	}
	return values, nil
}

func dictionaryOf(t types.Type, values []types.Value) *vector.Dictionary {
	d := &vector.Dictionary{Values: vector.Vector{Type: t}}
	for _, value := range values {
		d.Values.AppendValue(value)
	}
	d.Renew()
	return d
}

// fill sets v to the values of members, in rows that follow the given number of others.
func (c column) fill(v *vector.Vector, members []int64, rowsBefore int) {
	if v.Type.Kind == types.Text {
		v.ResizeCoded(c.byMember, len(members))
		copy(v.Ints, members)
		return
	}
	v.Resize(v.Type, len(members))
	for i, member := range members {
		if c.byMember == nil {
			v.Ints[i] = int64(rowsBefore + i + 1)
		} else {
			v.Ints[i] = c.byMember.Values.Ints[member]
		}
	}
}
