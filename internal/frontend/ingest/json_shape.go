package ingest

import (
	"slices"
	"strconv"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/types"
	relation "github.com/scand-db/scand/internal/frontend/source"
)

const (
	// maxShapes bounds the memory of one inference. Values beyond it are JSON.
	maxShapes = 1 << 17
	// An object is a MAP if it has usualMapKeys keys with values of one type, or if
	// the average key is in less than usualKeyShare of the objects.
	usualMapKeys  = 200
	usualKeyShare = 0.1
)

// shapeKinds is a set of the sorts of JSON value.
type shapeKinds uint16

const (
	truthShape shapeKinds = 1 << iota
	integerShape
	negativeShape
	unsignedShape // beyond BIGINT, within UBIGINT
	fractionShape
	stringShape
	arrayShape
	objectShape
	unknownShape // too deep or too varied to look at

	numberShapes = integerShape | negativeShape | unsignedShape | fractionShape
)

// shape is what the values at one path have in common.
type shape struct {
	kinds   shapeKinds
	count   int // of the values, with nulls
	objects int
	text    textType
	element *shape
	keys    []string // in the order in which they came
	fields  map[string]*shape
	// values takes the place of fields once the keys cannot be the names of columns or fields.
	values *shape
}

// shapeInference finds the types of JSON values as DuckDB does. It is for one goroutine.
type shapeInference struct {
	prober   textProber
	depth    int // below which all is JSON
	mapKeys  int
	keyShare float64
	shapes   int
	text     []byte
}

func (in *shapeInference) takeOptions(o *relation.Options) {
	in.depth = min(takeLimit(o, "maximum_depth", types.MaxNesting), types.MaxNesting)
	in.mapKeys, in.keyShare = takeLimit(o, "map_inference_threshold", usualMapKeys), usualKeyShare
	if text, given := o.Text("field_appearance_threshold"); given {
		var err error
		if in.keyShare, err = strconv.ParseFloat(text, 64); err != nil || !(0 <= in.keyShare && in.keyShare <= 1) {
			o.Fail("the option field_appearance_threshold must be from 0 to 1")
		}
	}
}

func (in *shapeInference) newShape() *shape {
	in.shapes++
	return &shape{}
}

// add counts a checked value that lies inside depth others.
func (in *shapeInference) add(s *shape, value []byte, depth int) {
	s.count++
	switch first := value[0]; {
	case first == 'n' && string(value) == "null":
	case depth >= in.depth || in.shapes > maxShapes && (first == '[' && s.element == nil || first == '{' && s.objects == 0):
		s.kinds |= unknownShape
	case first == '"':
		s.kinds |= stringShape
		if !s.text.seen || s.text.best().kind != types.Text {
			in.text = jsontext.AppendUnquoted(in.text[:0], value)
			in.prober.add(&s.text, in.text)
		}
	case first == '[':
		s.kinds |= arrayShape
		if s.element == nil {
			s.element = in.newShape()
		}
		for c := jsontext.Enter(value); c.Next(); {
			in.add(s.element, c.Value, depth+1)
		}
	case first == '{':
		s.kinds |= objectShape
		s.objects++
		for c := jsontext.Enter(value); c.Next(); {
			in.add(in.field(s, c.Key), c.Value, depth+1)
		}
	case first == 't' || first == 'f':
		s.kinds |= truthShape
	default:
		s.kinds |= numberShape(value)
	}
}

func numberShape(value []byte) shapeKinds {
	if _, ok := jsontext.Integer(value); ok && value[0] == '-' {
		return negativeShape
	} else if ok {
		return integerShape
	}
	if _, err := strconv.ParseUint(string(value), 10, 64); err == nil {
		return unsignedShape
	}
	return fractionShape
}

// field returns the shape for a key in quotes.
func (in *shapeInference) field(s *shape, quoted []byte) *shape {
	if s.values != nil {
		return s.values
	}
	in.text = jsontext.AppendUnquoted(in.text[:0], quoted)
	if field := s.fields[string(in.text)]; field != nil {
		return field
	}
	key := string(in.text)
	if len(s.keys) == types.MaxFields || in.shapes > maxShapes || types.ValidateName(key) != nil {
		s.collapse()
		return s.values
	}
	if s.fields == nil {
		s.fields = map[string]*shape{}
	}
	s.keys, s.fields[key] = append(s.keys, key), in.newShape()
	return s.fields[key]
}

// collapse forgets which values had which keys.
func (s *shape) collapse() { s.values, s.keys, s.fields = s.allValues(), nil, nil }

// allValues returns a new shape for the values of all keys.
func (s *shape) allValues() *shape {
	all := &shape{}
	all.merge(s.values)
	for _, key := range s.keys {
		all.merge(s.fields[key])
	}
	return all
}

// merge adds the values of another shape, of which it keeps no part.
func (s *shape) merge(other *shape) {
	if other == nil {
		return
	}
	s.kinds, s.count, s.objects = s.kinds|other.kinds, s.count+other.count, s.objects+other.objects
	s.text.merge(other.text)
	if s.element == nil && other.element != nil {
		s.element = &shape{}
	}
	if s.element != nil {
		s.element.merge(other.element)
	}
	if s.values != nil || other.values != nil || len(s.keys)+len(other.keys) > 2*types.MaxFields {
		s.collapse()
		s.values.merge(other.allValues())
		return
	}
	for _, key := range other.keys {
		if s.fields == nil {
			s.fields = map[string]*shape{}
		}
		if s.fields[key] == nil {
			s.keys, s.fields[key] = append(s.keys, key), &shape{}
		}
		s.fields[key].merge(other.fields[key])
	}
}

// typeOf returns the type of the values that lie inside depth others. Values of several sorts, or none, are JSON.
func (in *shapeInference) typeOf(s *shape, depth int) (t types.Type) {
	switch {
	case s.kinds == truthShape:
		return types.Of(types.Boolean)
	case s.kinds == integerShape, s.kinds == negativeShape: // DuckDB makes a HUGEINT of both together
		return types.Of(types.BigInt)
	case s.kinds&^numberShapes == 0 && s.kinds&fractionShape != 0:
		return types.Of(types.Double)
	case s.kinds&^numberShapes == 0 && s.kinds != 0:
		return types.Of(types.HugeInt)
	case s.kinds == stringShape && s.text.best().order != "" && depth > 1:
		return types.Of(types.Text) // only a column remembers the order of its dates
	case s.kinds == stringShape:
		return types.Of(s.text.best().kind)
	case s.kinds == arrayShape:
		t = types.ListOf(in.typeOf(s.element, max(depth, 1)+1))
	case s.kinds == objectShape:
		t = in.objectType(s, max(depth, 1))
	}
	if t.Validate() != nil {
		return types.Of(types.JSON)
	}
	return t
}

func (in *shapeInference) objectType(s *shape, depth int) types.Type {
	if values, ok := in.mapValues(s, depth); ok {
		return types.MapOf(types.Of(types.Text), values)
	}
	fields := make([]types.Column, len(s.keys))
	for i, key := range s.keys {
		fields[i] = types.Column{Name: key, Type: in.typeOf(s.fields[key], depth+1)}
	}
	return types.StructOf(fields...)
}

// mapValues returns the type of the values of objects, if their keys are data rather than names.
func (in *shapeInference) mapValues(s *shape, depth int) (_ types.Type, isMap bool) {
	present := 0
	for _, field := range s.fields {
		present += field.count
	}
	sparse := len(s.keys) == 0 || float64(present) < in.keyShare*float64(s.objects)*float64(len(s.keys))
	if !sparse && len(s.keys) < in.mapKeys {
		return types.Type{}, false
	}
	all := s.allValues()
	values := in.typeOf(all, max(depth, 1)+1)
	const alike = 0.8 // the share of all fields that the average value must have
	differs := func(key string) bool { return float64(len(s.fields[key].keys)) < alike*float64(len(all.keys)) }
	return values, sparse || (values.Kind != types.JSON || all.kinds == 0) && !slices.ContainsFunc(s.keys, differs)
}
