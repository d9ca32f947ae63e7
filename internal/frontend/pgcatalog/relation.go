package pgcatalog

import (
	"maps"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
)

// relation describes something. It has no rows if its lister is nil.
type relation struct {
	columns  []types.Column
	defaults source.Record // for what a record leaves out
	list     lister
}

// lister passes each row of a relation to add.
type lister func(d *Database, add func(source.Record)) error

// relations has them all, by schema.name. It is filled by init, since pg_class lists it.
var relations = map[string]relation{}

func init() {
	maps.Copy(relations, informationSchema)
	for name, r := range catalogRelations {
		relations[Schema+"."+name] = r
	}
	for name, columns := range emptyRelations {
		relations[Schema+"."+name] = declare(columns, nil)
	}
	for name, r := range lookupRelations {
		relations[lookupSchema+"."+name] = r
	}
}

// Has reports whether Read takes a name, which is schema.name in lower case.
func Has(name string) bool { return relations[name].columns != nil }

// Read returns the rows of a relation.
func (d *Database) Read(name string) (*source.Values, error) {
	r := relations[name]
	values := source.NewValues(r.columns...)
	if r.list == nil {
		return values, nil
	}
	return values, r.list(d, func(record source.Record) { values.AppendRecord(record, r.defaults) })
}

var columnKinds = map[string]types.Kind{
	"": types.Text, "text": types.Text, "bool": types.Boolean, "int2": types.SmallInt, "int": types.Integer,
	"int8": types.BigInt, "oid": types.BigInt, "float": types.Double, "time": types.TimestampTZ,
}

// declare makes a relation of words of the form name[:type][=default]. The type is text unless
// it is given. A boolean or an integer is 0 by default, and any other column is NULL.
func declare(columns string, list lister) relation {
	r := relation{defaults: source.Record{}, list: list}
	for word := range strings.FieldsSeq(columns) {
		word, initial, hasDefault := strings.Cut(word, "=")
		name, typeName, _ := strings.Cut(word, ":")
		element, isList := strings.CutSuffix(typeName, "[]")
		t := types.Of(columnKinds[element])
		if isList {
			t = types.ListOf(t)
		}
		if hasDefault || t.IsInteger() || t.Kind == types.Boolean {
			r.defaults[name] = text(initial)
		}
		r.columns = append(r.columns, types.Column{Name: name, Type: t})
	}
	return r
}

// eachRelation lists the rows that all relations give.
func eachRelation(list func(t *Table, add func(source.Record))) lister {
	return func(d *Database, add func(source.Record)) error {
		all, err := d.relations()
		for i := range all {
			list(&all[i], add)
		}
		return err
	}
}

// eachTable is eachRelation without those that describe things.
func eachTable(list func(t *Table, add func(source.Record))) lister {
	return eachRelation(func(t *Table, add func(source.Record)) {
		if t.isStored() {
			list(t, add)
		}
	})
}

func oneRow(record source.Record) lister {
	return func(_ *Database, add func(source.Record)) error {
		add(record)
		return nil
	}
}

var null = types.Value{Null: true}

func text(s string) types.Value { return types.TextValue(s) }

func textOrNull(s string) types.Value {
	if s == "" {
		return null
	}
	return text(s)
}

func number[N ~int | ~int16 | ~int32 | ~int64 | ~uint32](n N) types.Value {
	return types.IntValue(int64(n))
}

func boolean(b bool) types.Value {
	if b {
		return number(1)
	}
	return number(0)
}
