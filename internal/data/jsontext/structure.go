package jsontext

import (
	"fmt"
	"strconv"
)

var kindNames = [...]string{Null: "NULL", Boolean: "BOOLEAN", Number: "DOUBLE", String: "VARCHAR", Array: "ARRAY", Object: "OBJECT"}

// TypeName returns DuckDB's name for the type of a value.
func TypeName(value []byte) string {
	if IsInteger(value) {
		if _, err := strconv.ParseUint(string(value), 10, 64); err == nil {
			return "UBIGINT"
		}
		if _, ok := Integer(value); ok {
			return "BIGINT"
		}
	}
	return kindNames[KindOf(value)]
}

// maxStructure bounds the memory of a structure, in its keys and arrays.
const maxStructure = 50_000

var errLargeStructure = fmt.Errorf("the structure has more than %d keys and arrays", maxStructure)

// structure is what some values have in common.
type structure struct {
	kind    Kind   // of those that are not null
	name    string // of their type, which is JSON if they differ in kind
	key     string
	members []*structure // the element, or the members in the order in which they were first seen
	byKey   map[string]*structure
}

type structureBuilder struct {
	size  int
	spend func(int)
}

// AppendStructure appends a value with the names of types in place of scalars, and with the elements of each array merged.
func AppendStructure(dst, value []byte, spend func(int)) ([]byte, error) {
	var root structure
	b := structureBuilder{spend: spend}
	b.add(&root, value)
	if b.size > maxStructure {
		return dst, errLargeStructure
	}
	return root.appendTo(dst), nil
}

func (b *structureBuilder) add(s *structure, value []byte) {
	b.spend(len(value))
	switch kind, name := KindOf(value), TypeName(value); {
	case kind <= Null || s.name == "JSON":
		return
	case s.kind == Missing:
		s.kind, s.name = kind, name
	case s.kind != kind:
		s.name = "JSON"
		return
	case name == "DOUBLE":
		s.name = name
	case name != s.name && s.name != "DOUBLE":
		s.name = "HUGEINT"
	}
	for c := Enter(value); c.Next() && b.size <= maxStructure; {
		key := AppendUnquoted(nil, c.Key)
		m := s.byKey[string(key)]
		if m == nil {
			m = &structure{key: string(key)}
			s.adopt(m)
			b.size++
		}
		b.add(m, c.Value)
	}
}

func (s *structure) adopt(m *structure) {
	if s.byKey == nil {
		s.byKey = map[string]*structure{}
	}
	s.members, s.byKey[m.key] = append(s.members, m), m
}

func (s *structure) appendTo(dst []byte) []byte {
	switch {
	case s.kind == Missing:
		return append(dst, `"NULL"`...)
	case s.name == "JSON" || s.kind == Object && len(s.members) == 0:
		return append(dst, `"JSON"`...)
	case s.kind < Array:
		return AppendQuoted(dst, []byte(s.name))
	case s.kind == Array && len(s.members) == 0:
		return append(dst, `["NULL"]`...)
	case s.kind == Array:
		return append(s.members[0].appendTo(append(dst, '[')), ']')
	}
	dst = append(dst, '{')
	for _, m := range s.members {
		dst = append(AppendQuoted(dst, []byte(m.key)), ':')
		dst = append(m.appendTo(dst), ',')
	}
	return closeWith(dst, '}')
}
