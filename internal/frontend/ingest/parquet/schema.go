package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/nested"
)

// node is a field of the schema.
type node struct {
	name       string
	repetition format.FieldRepetitionType
	// The definition level at which it is present, and the repetition level of its repeats.
	definitionLevel, repetitionLevel byte
	// Its leaves are those from first up to end, in the order of a row group's chunks.
	first, end int

	children      []*node
	isList, isMap bool
	codec         *nested.Codec // of a rich map
	unsupported   error         // why it cannot be read, if it cannot

	// The rest is for a leaf.
	element  *format.SchemaElement
	physical format.Type
	length   int // of a FIXED_LEN_BYTE_ARRAY
	logical  logical
}

func (n *node) isFlat() bool { return n.children == nil && n.repetition != format.Repeated }

// enriched returns a copy of a tree, whose leaves have their rich meanings.
func (n *node) enriched(binaryAsText bool) *node {
	rich := *n
	rich.children = nil
	for _, child := range n.children {
		rich.children = append(rich.children, child.enriched(binaryAsText))
	}
	if n.children == nil {
		rich.logical = richOf(n.element, n.logical, binaryAsText)
	}
	return &rich
}

// schemaReader makes a tree of elements that are listed depth first.
type schemaReader struct {
	elements []format.SchemaElement
	leaves   int
}

func (s *schemaReader) read(parent *node, depth int) (*node, error) {
	if len(s.elements) == 0 {
		return nil, damaged("its schema is cut short")
	}
	if depth > maxDepth {
		return nil, fmt.Errorf("a column is nested more than %d deep", maxDepth)
	}
	e := &s.elements[0]
	s.elements = s.elements[1:]
	n := &node{name: e.Name, repetition: e.RepetitionType.V, first: s.leaves}
	if parent != nil {
		n.definitionLevel, n.repetitionLevel = parent.definitionLevel, parent.repetitionLevel
		if n.repetition != format.Required {
			n.definitionLevel++
		}
		if n.repetition == format.Repeated {
			n.repetitionLevel++
		}
	}
	if e.NumChildren.V <= 0 && parent != nil {
		if !e.Type.Valid {
			return nil, damaged("%q has neither a type nor fields", e.Name)
		}
		n.element, n.physical, n.length, n.logical = e, e.Type.V, int(e.TypeLength.V), logicalOf(e)
		s.leaves++
	}
	for range e.NumChildren.V {
		child, err := s.read(n, depth+1)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
		if child.unsupported != nil {
			n.unsupported = child.unsupported
		}
	}
	n.end = s.leaves
	n.annotate(e)
	return n, nil
}

func (n *node) annotate(e *format.SchemaElement) {
	if len(n.children) == 1 && n.children[0].repetition == format.Repeated {
		_, list := e.LogicalType.Value.(*format.ListType)
		_, isMap := e.LogicalType.Value.(*format.MapType)
		converted, ok := e.ConvertedType.Get()
		n.isList = list || ok && converted == deprecated.List
		n.isMap = (isMap || ok && (converted == deprecated.Map || converted == deprecated.MapKeyValue)) && len(n.children[0].children) == 2
	}
	if _, variant := e.LogicalType.Value.(*format.VariantType); variant {
		n.unsupported = errors.New("the type VARIANT cannot be loaded; cast it to JSON where the file is made")
	}
}
