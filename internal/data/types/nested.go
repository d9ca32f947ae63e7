package types

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

// Limits on a nested type.
const (
	// MaxNesting is how deep lists, structs and maps may lie inside one another.
	MaxNesting = 32
	// MaxFields is the most fields of one STRUCT.
	MaxFields = 2000
	// MaxParam bounds the description of a type's members, which takes 5 bytes and a name for each.
	MaxParam = 64 << 10
)

// ListOf returns the type of lists of element.
func ListOf(element Type) Type { return withMembers(List, []Column{{Type: element}}) }

// StructOf returns the STRUCT with some fields. Those of a row, such as (1, 2), have no names.
func StructOf(fields ...Column) Type { return withMembers(Struct, fields) }

// MapOf returns MAP(key, value).
func MapOf(key, value Type) Type {
	return withMembers(Map, []Column{{Name: "key", Type: key}, {Name: "value", Type: value}})
}

// withMembers describes the members in a string, so that types can be compared with ==. Each
// has its kind, precision and scale in a byte apiece, and then its name and its Param after their lengths.
func withMembers(k Kind, members []Column) Type {
	var param []byte
	for _, m := range members {
		param = append(param, byte(m.Type.Kind), byte(m.Type.Precision), byte(m.Type.Scale))
		for _, text := range [...]string{m.Name, m.Type.Param} {
			param = binary.AppendUvarint(param, uint64(len(text)))
			param = append(param, text...)
		}
	}
	return Type{Kind: k, Param: string(param)}
}

// Members lists the fields of a STRUCT, the key and the value of a MAP, or the element of a
// LIST. Other types have none. It allocates, so it is not for each row.
func (t Type) Members() (members []Column) {
	const fixedBytes = 3
	for rest := t.Param; t.IsNested() && len(rest) >= fixedBytes; {
		m := Column{Type: Type{Kind: Kind(rest[0]), Precision: int(rest[1]), Scale: int(rest[2])}}
		m.Name, rest = cutCounted(rest[fixedBytes:])
		m.Type.Param, rest = cutCounted(rest)
		members = append(members, m)
	}
	return members
}

// cutCounted cuts off a string that follows its length. It leaves malformed input to Validate.
func cutCounted(s string) (text, rest string) {
	n, size := binary.Uvarint([]byte(s[:min(len(s), binary.MaxVarintLen32)]))
	if size <= 0 || n > uint64(len(s)-size) {
		return "", ""
	}
	return s[size:][:n], s[size:][n:]
}

// Element returns the type of a LIST's elements, or of a MAP's entries.
func (t Type) Element() Type {
	if t.Kind == Map {
		return Type{Kind: Struct, Param: t.Param}
	}
	return t.Members()[0].Type
}

// IsTuple reports whether t is a STRUCT whose fields have no names.
func (t Type) IsTuple() bool {
	members := t.Members()
	return t.Kind == Struct && len(members) != 0 && members[0].Name == ""
}

// WithMembers returns the type of t's kind that has other members.
func (t Type) WithMembers(members []Column) Type { return withMembers(t.Kind, members) }

// MapLeaves returns t with f applied to each type in it that is not nested.
func (t Type) MapLeaves(f func(Type) Type) Type {
	if !t.IsNested() {
		return f(t)
	}
	members := t.Members()
	for i, m := range members {
		members[i].Type = m.Type.MapLeaves(f)
	}
	return withMembers(t.Kind, members)
}

// Contains reports whether t, or a type in it, is of kind k.
func (t Type) Contains(k Kind) bool {
	for _, m := range t.Members() {
		if m.Type.Contains(k) {
			return true
		}
	}
	return t.Kind == k
}

func (t Type) validateMembers(depth int) error {
	switch {
	case depth >= MaxNesting:
		return fmt.Errorf("lists, structs and maps are nested more than %d levels deep", MaxNesting)
	case len(t.Param) > MaxParam:
		return fmt.Errorf("the fields of a type take more than %d KiB to describe", MaxParam>>10)
	}
	members := t.Members()
	switch {
	case t.Kind == Struct && (len(members) == 0 || len(members) > MaxFields):
		return fmt.Errorf("a STRUCT has from 1 to %d fields, not %d", MaxFields, len(members))
	case t.Kind == Struct && t == StructOf(members...):
	case len(members) == 1 && t == ListOf(members[0].Type):
	case len(members) == 2 && t == MapOf(members[0].Type, members[1].Type):
	default:
		return errors.New("the members of a nested type are malformed")
	}
	for _, m := range members {
		if err := m.Type.validate(depth + 1); err != nil {
			return err
		}
	}
	return validateFieldNames(members)
}

func validateFieldNames(fields []Column) error {
	seen := make(map[string]bool, len(fields))
	for _, f := range fields {
		if f.Name == "" && fields[0].Name == "" {
			continue
		}
		if fields[0].Name == "" {
			return errors.New("either all fields of a STRUCT have names, or none")
		}
		if err := ValidateName(f.Name); err != nil {
			return fmt.Errorf("a field of a STRUCT: %w", err)
		}
		if seen[FoldName(f.Name)] {
			return fmt.Errorf("a STRUCT has two fields named %q", f.Name)
		}
		seen[FoldName(f.Name)] = true
	}
	return nil
}

func (t Type) nestedName() string {
	var members []string
	for _, m := range t.Members() {
		if t.Kind == Struct && m.Name != "" {
			members = append(members, QuoteName(m.Name)+" "+m.Type.String())
		} else {
			members = append(members, m.Type.String())
		}
	}
	if t.Kind == List {
		return strings.Join(members, "") + "[]"
	}
	if t.IsTuple() {
		return "TUPLE(" + strings.Join(members, ", ") + ")"
	}
	return t.Kind.describe().name + "(" + strings.Join(members, ", ") + ")"
}
