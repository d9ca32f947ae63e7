package parquet

import (
	"bytes"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
)

// assembler puts the values of a nested column together from the levels of its leaves:
// as JSON, or as package nested holds them.
type assembler struct {
	root   *node
	leaves []*leaf
	text   []byte
}

func (a *assembler) firstLeaf(n *node) *leaf { return a.leaves[n.first-a.root.first] }

func (a *assembler) appendRow(dst *vector.Vector) error {
	if dst.Type.IsNested() {
		return a.packRow(dst)
	}
	a.text = a.text[:0]
	if err := a.field(a.root); err != nil {
		return err
	}
	if string(a.text) == "null" {
		dst.AppendNull()
		return nil
	}
	return literal.Append(dst, a.text)
}

// absent reports whether n has no value here, and if so passes the NULL that each of its leaves has for it.
func (a *assembler) absent(n *node) (bool, error) {
	if err := a.firstLeaf(n).need(); err != nil || a.firstLeaf(n).level() >= n.definitionLevel {
		return false, err
	}
	for _, l := range a.leaves[n.first-a.root.first : n.end-a.root.first] {
		if err := l.need(); err != nil {
			return false, err
		}
		l.at++
	}
	return true, nil
}

func (a *assembler) field(n *node) error {
	if n.repetition == format.Repeated {
		return a.repeats(n, "[]", a.value)
	}
	absent, err := a.absent(n)
	if absent || err != nil {
		a.text = append(a.text, "null"...)
		return err
	}
	return a.value(n)
}

// repeats calls each for every repeat of n, between brackets.
func (a *assembler) repeats(n *node, brackets string, each func(*node) error) error {
	a.text = append(a.text, brackets[0])
	err := a.eachRepeat(n, ",", each)
	a.text = append(a.text, brackets[1])
	return err
}

func (a *assembler) eachRepeat(n *node, separator string, each func(*node) error) error {
	done, err := a.absent(n)
	for l := a.firstLeaf(n); !done && err == nil; {
		if err := each(n); err != nil {
			return err
		}
		if len(a.text) > types.MaxText {
			return fmt.Errorf("a nested value is longer than %d bytes", types.MaxText)
		}
		var more bool
		more, err = l.more()
		if more && l.repetitions[l.at] >= n.repetitionLevel {
			a.text = append(a.text, separator...)
		} else {
			done = true
		}
	}
	return err
}

// value spells a value of n that is known to be there.
func (a *assembler) value(n *node) error {
	switch {
	case n.children == nil:
		values, row, err := a.firstLeaf(n).next()
		if err == nil {
			a.text = render.AppendJSON(a.text, values, row)
		}
		return err
	case n.isMap:
		return a.repeats(n.children[0], "{}", a.entry)
	case n.isList && wrapsElement(n):
		return a.repeats(n.children[0], "[]", func(wrapper *node) error { return a.field(wrapper.children[0]) })
	case n.isList:
		return a.field(n.children[0])
	}
	separator := byte('{')
	for _, child := range n.children {
		a.text = append(render.AppendJSONString(append(a.text, separator), []byte(child.name)), ':')
		if err := a.field(child); err != nil {
			return err
		}
		separator = ','
	}
	a.text = append(a.text, '}')
	return nil
}

// wrapsElement tells a list of three levels from the older ones, whose repeated field is the element.
func wrapsElement(list *node) bool {
	inner := list.children[0]
	return len(inner.children) == 1 && inner.children[0].repetition != format.Repeated && inner.name != "array" && inner.name != list.name+"_tuple"
}

// entry spells a key, as a string whatever its type, and its value.
func (a *assembler) entry(pair *node) error {
	start := len(a.text)
	if err := a.field(pair.children[0]); err != nil {
		return err
	}
	if a.text[start] != '"' {
		a.text = render.AppendJSONString(a.text[:start], bytes.Clone(a.text[start:]))
	}
	a.text = append(a.text, ':')
	return a.field(pair.children[1])
}
