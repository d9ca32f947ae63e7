package jsontext

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

var documents = []string{
	`{"a":{"b":[1,2.50,-0,1e2]},"a":2,"\u0063":"x\/\ud83d\ude00\n"}`, ` [ [], {}, null, true ] `, `[1,]`, `-Infinity`,
	`{"a"}`, `"\ud800"`, `01`, `1.`, `1e`, `[1 2]`, `{,}`, "\"\xff\"", `"a`, ``,
}

func TestLimits(t *testing.T) {
	nest := func(depth int) []byte { return []byte(strings.Repeat("[", depth) + strings.Repeat("]", depth)) }
	if err := Check(nest(MaxDepth)); err != nil {
		t.Error(err)
	}
	if err := Check(nest(1 << 20)); err == nil || !strings.Contains(err.Error(), "1000 levels") {
		t.Errorf("a deep document gives %v", err)
	}
	for _, path := range []string{"$" + strings.Repeat(".a", MaxPathSteps+1), strings.Repeat("a", MaxPathBytes+1), "$..a..b"} {
		if _, err := ParsePath(path); err == nil {
			t.Errorf("the path %.20s is accepted", path)
		}
	}
}

func TestCheckingAndFindingDoNotAllocate(t *testing.T) {
	doc, path := []byte(documents[0]), Path{{Key: "a"}, {Key: "b"}, {Kind: FromEnd, Index: 3}}
	allocations := testing.AllocsPerRun(10, func() {
		if !Valid(doc) || string(path.Find(doc)) != "2.50" {
			t.Fatal("the value is not found")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// FuzzDocument compares with encoding/json, which is stricter but for surrogates and UTF-8.
func FuzzDocument(f *testing.F) {
	for _, doc := range documents {
		f.Add([]byte(doc))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		text = text[:min(len(text), MaxDepth)]
		value, spend := Trim(text), func(int) {}
		compact := AppendCompact(nil, text)
		indented := AppendIndented(nil, compact, 1<<24)
		patched := AppendPatched(nil, value, value, 1<<24, spend)
		structure, _ := AppendStructure(nil, value, spend)
		Path{{Kind: Descendants}}.Visit(value, func(v []byte) { AppendText(nil, v) })
		if !Valid(text) {
			if json.Valid(text) && utf8.Valid(text) && !bytes.Contains(bytes.ToLower(text), []byte(`\ud`)) {
				t.Fatalf("%q is refused: %v", text, Check(text))
			}
			return
		}
		for _, made := range [][]byte{compact, indented, patched, structure} {
			if !Valid(made) && len(text) < MaxDepth {
				t.Fatalf("%q gives %q", text, made)
			}
		}
		if again := AppendCompact(nil, indented); !bytes.Equal(again, compact) {
			t.Fatalf("%q is respelled as %q", compact, again)
		}
		var before, after any
		if json.Unmarshal(text, &before) == nil && (json.Unmarshal(compact, &after) != nil || !reflect.DeepEqual(before, after)) {
			t.Fatalf("%q differs from %q", compact, text)
		}
	})
}

func FuzzPath(f *testing.F) {
	for _, path := range []string{`$.a.b[0]`, `$."a\"".b[#-1]`, `/a/b~1/0`, `a.b`, `$..b[*]`, `$.**`, `$[`, `$."`} {
		f.Add(path, []byte(documents[0]))
	}
	f.Fuzz(func(t *testing.T, text string, doc []byte) {
		path, err := ParsePath(text)
		if err != nil {
			return
		}
		var visited []byte
		path.Visit(Trim(doc), func(v []byte) { visited = v })
		if found := path.Find(doc); !path.HasWildcard() && Valid(doc) && !bytes.Equal(found, visited) {
			t.Fatalf("%s finds %q but visits %q", text, found, visited)
		}
		if spelled, ok := path.Spell(); ok {
			if again, _ := ParsePath(spelled); !slices.Equal(again, path) {
				t.Fatalf("%s is spelled %s", text, spelled)
			}
		}
	})
}
