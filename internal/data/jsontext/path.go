package jsontext

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Limits on a path.
const (
	MaxPathBytes = 4096
	MaxPathSteps = 128
)

// Path leads from a document to values in it.
type Path []Step

// Step leads from a value to some of those inside it.
type Step struct {
	Kind  StepKind
	Key   string
	Index int
}

// StepKind says which fields of a Step count.
type StepKind uint8

// The kinds of step. Those from EachMember on are wildcards.
const (
	ByKey       StepKind = iota // the first member with the Key
	ByIndex                     // the element at Index
	FromEnd                     // the element at the length less Index
	ByEither                    // by Key in an object, and by Index in an array
	EachMember                  // .*
	EachElement                 // [*]
	Descendants                 // .. or .**, which include the value itself unless they come last
)

var errLongPath = fmt.Errorf("a JSON path has at most %d bytes and %d steps", MaxPathBytes, MaxPathSteps)

// ParsePath reads a path such as $.a[0], a pointer such as /a/0, or else one key.
func ParsePath(text string) (p Path, err error) {
	switch {
	case len(text) > MaxPathBytes:
		return nil, errLongPath
	case text == "":
	case text[0] == '$':
		p, err = parseSteps(text)
	case text[0] == '/':
		p = parsePointer(text)
	default:
		p = Path{keyStep(text)}
	}
	if len(p) > MaxPathSteps {
		return nil, errLongPath
	}
	if i := slices.IndexFunc(p, Step.descends); i >= 0 && slices.ContainsFunc(p[i+1:], Step.descends) {
		return nil, errors.New("a JSON path with more than one recursive wildcard is not supported")
	}
	return p, err
}

func (s Step) descends() bool { return s.Kind == Descendants }

func keyStep(key string) Step {
	if key == "*" {
		return Step{Kind: EachMember}
	}
	return Step{Key: key}
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

func parsePointer(text string) (p Path) {
	for token := range strings.SplitSeq(text[1:], "/") {
		step := Step{Key: pointerEscapes.Replace(token)}
		if n, err := strconv.Atoi(token); err == nil && n >= 0 && strconv.Itoa(n) == token {
			step.Kind, step.Index = ByEither, n
		}
		p = append(p, step)
	}
	return p
}

func parseSteps(text string) (p Path, _ error) {
	for rest := text[1:]; rest != ""; {
		var step Step
		size := 0
		switch {
		case strings.HasPrefix(rest, ".**"), strings.HasPrefix(rest, "..*"):
			step.Kind, size = Descendants, len(".**")
		case strings.HasPrefix(rest, "..["):
			step.Kind, size = Descendants, len("..")
		case strings.HasPrefix(rest, ".."):
			step.Kind, size = Descendants, len(".")
		case strings.HasPrefix(rest, `."`):
			step, size = parseQuotedKey(rest)
		case rest[0] == '.':
			step, size = parseKey(rest)
		case rest[0] == '[':
			step, size = parseIndex(rest)
		}
		if size == 0 {
			return nil, fmt.Errorf("the JSON path %.60q is not valid at %.20q", text, rest)
		}
		p, rest = append(p, step), rest[size:]
	}
	return p, nil
}

// parseKey, like the two that follow, returns a size of 0 if text starts with no such step.
func parseKey(text string) (_ Step, size int) {
	key := text[1:]
	if end := strings.IndexAny(key, ".["); end >= 0 {
		key = key[:end]
	}
	if key == "" || key[0] == '*' && key != "*" {
		return Step{}, 0
	}
	return keyStep(key), 1 + len(key)
}

func parseQuotedKey(text string) (_ Step, size int) {
	var key []byte
	for at := len(`."`); at < len(text); at++ {
		switch {
		case text[at] == '"' && len(key) == 0:
			return Step{}, 0
		case text[at] == '"':
			return keyStep(string(key)), at + 1
		case strings.HasPrefix(text[at:], `\"`), strings.HasPrefix(text[at:], `\\`):
			at++
		}
		key = append(key, text[at])
	}
	return Step{}, 0
}

func parseIndex(text string) (_ Step, size int) {
	index, _, closed := strings.Cut(text[1:], "]")
	size = len(index) + len("[]")
	switch {
	case !closed:
		return Step{}, 0
	case index == "*":
		return Step{Kind: EachElement}, size
	case index == "#":
		return Step{Kind: FromEnd}, size
	}
	digits, backward := strings.CutPrefix(index, "#-")
	if !backward {
		digits, backward = strings.CutPrefix(index, "-")
	}
	n, err := strconv.ParseUint(digits, 10, 63)
	switch {
	case err != nil:
		return Step{}, 0
	case backward && n > 0:
		return Step{Kind: FromEnd, Index: int(n)}, size
	}
	return Step{Kind: ByIndex, Index: int(n)}, size
}

var keyEscapes = strings.NewReplacer(`"`, `\"`, `\`, `\\`)

// Spell returns the text that ParsePath reads as p, if there is one that starts with $.
func (p Path) Spell() (string, bool) {
	text := []byte("$")
	for _, s := range p {
		switch {
		case s.Kind == ByKey && strings.ContainsAny(s.Key, `."[*\`):
			text = fmt.Appendf(text, `."%s"`, keyEscapes.Replace(s.Key))
		case s.Kind == ByKey:
			text = fmt.Appendf(text, ".%s", s.Key)
		case s.Kind == ByIndex:
			text = fmt.Appendf(text, "[%d]", s.Index)
		case s.Kind == FromEnd:
			text = fmt.Appendf(text, "[#-%d]", s.Index)
		}
	}
	again, err := ParsePath(string(text))
	return string(text), err == nil && slices.Equal(p, again)
}

// HasWildcard reports whether p may lead to several values.
func (p Path) HasWildcard() bool {
	return slices.ContainsFunc(p, func(s Step) bool { return s.Kind >= EachMember })
}

// Find returns the value to which a path without wildcards leads, or nothing.
func (p Path) Find(document []byte) []byte {
	value := Trim(document)
	for _, s := range p {
		value = s.Find(value)
	}
	return value
}

// Find returns the item of a value to which a step other than a wildcard leads, or nothing.
func (s Step) Find(value []byte) []byte {
	switch kind := KindOf(value); {
	case kind == Object && (s.Kind == ByKey || s.Kind == ByEither):
		for c := Enter(value); c.Next(); {
			if c.HasKey(s.Key) {
				return c.Value
			}
		}
	case kind == Array && s.Kind != ByKey:
		index := s.Index
		if s.Kind == FromEnd {
			index = Len(value) - index
		}
		for c := Enter(value); c.Next(); index-- {
			if index == 0 {
				return c.Value
			}
		}
	}
	return nil
}

// Visit calls visit with each value to which p leads from a value.
func (p Path) Visit(value []byte, visit func(value []byte)) {
	switch kind := KindOf(value); {
	case kind == Missing:
	case len(p) == 0:
		visit(value)
	case p[0].Kind < EachMember:
		p[1:].Visit(p[0].Find(value), visit)
	case p[0].Kind == Descendants:
		p[1:].visitLevels(value, visit)
	case p[0].Kind == EachMember && kind == Object, p[0].Kind == EachElement && kind == Array:
		for c := Enter(value); c.Next(); {
			p[1:].Visit(c.Value, visit)
		}
	}
}

// visitLevels follows p from a value and from all inside it, level by level.
func (p Path) visitLevels(value []byte, visit func(value []byte)) {
	if len(p) > 0 {
		p.Visit(value, visit)
	}
	for queue := [][]byte{value}; len(queue) > 0; queue = queue[1:] {
		for c := Enter(queue[0]); c.Next(); {
			p.Visit(c.Value, visit)
			if KindOf(c.Value) >= Array {
				queue = append(queue, c.Value)
			}
		}
	}
}
