package sql

import "strings"

// This file reads text that is still being typed.

// IsComplete reports whether text has no statement without its semicolon, and no open
// quote or comment.
func IsComplete(text string) bool {
	l, finished := lexer{script: text}, true
	for t := l.next(); t.kind != tokenEnd; t = l.next() {
		finished = t.key == ";"
	}
	return finished
}

// QuoteIfNeeded returns name as it must be typed. Unlike QuoteName, it quotes only where it has to.
func QuoteIfNeeded(name string) string {
	l := lexer{script: name}
	if t := l.next(); t.kind == tokenWord && t.text == name && !reserved[t.key] {
		return name
	}
	return QuoteName(name)
}

// PartialName is what can be told of the name that is being typed in a statement.
type PartialName struct {
	Start      int    // the offset of the name, or of its quote
	Typed      string // the name so far, without its quote
	Qualifier  string // the name before its dot
	WantsTable bool
	// Names has the statement's other words and quoted names, in order. An alias
	// follows what it stands for, with no AS between them.
	Names []string
}

var beforeTable = wordSet("from join into table view truncate describe")

// PartialNameAt examines the statement around an offset. It reports false within a string or a comment.
func PartialNameAt(text string, offset int) (d PartialName, ok bool) {
	var before []token
	// A letter makes a token of the name even if none of it has been typed.
	l := lexer{script: text[:offset] + "x"}
	for t := l.next(); t.kind != tokenEnd; t = l.next() {
		before = append(before, t)
		if t.key == ";" {
			before = nil
		}
	}
	if len(before) == 0 || int(before[len(before)-1].end) <= offset {
		return d, false
	}
	last, before := before[len(before)-1], before[:len(before)-1]
	d.Start, d.Typed = int(last.at), text[last.at:offset]
	if name, quoted := strings.CutPrefix(d.Typed, `"`); quoted {
		d.Typed = strings.ReplaceAll(name, `""`, `"`)
	} else if last.kind != tokenWord {
		return d, false
	}
	if n := len(before); n > 1 && before[n-1].key == "." {
		d.Qualifier = before[n-2].text
	} else {
		d.WantsTable = n > 0 && beforeTable[before[n-1].key]
	}
	l = lexer{script: text, offset: offset}
	for t := l.next(); t.kind != tokenEnd && t.key != ";"; t = l.next() {
		before = append(before, t)
	}
	for _, t := range before {
		if t.kind == tokenQuoted || t.kind == tokenWord && t.key != "as" {
			d.Names = append(d.Names, t.text)
		}
	}
	return d, true
}
