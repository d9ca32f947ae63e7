package sql

import "strings"

// Redact returns a script without its passwords, for logs. The script need not be valid or whole.
// Of a statement about a user or a role, it hides all that follows the word PASSWORD, and all from
// the first string on unless the statement sets a limit.
func Redact(script string) string {
	var shown strings.Builder
	l, copied := lexer{script: script}, 0
	for l.offset < len(script) {
		if start, end := secretOfStatement(&l); start < end {
			shown.WriteString(script[copied:start])
			shown.WriteString("'***'")
			copied = int(end)
		}
	}
	if copied == 0 {
		return script
	}
	return shown.String() + script[copied:]
}

// secretOfStatement reads up to the next semicolon, and returns the part to hide, which may be empty.
func secretOfStatement(l *lexer) (start, end Pos) {
	var previous token
	var isAboutRole, isHidden bool
	for i := 0; ; i++ {
		t := l.next()
		if t.kind == tokenEnd || t.key == ";" {
			return start, end
		}
		isText := t.kind == tokenString || t.kind == tokenInvalid
		isLimit := previous.key == "=" || previous.key == "to"
		isSecret := previous.key == "password" && (isAboutRole || isText) || isAboutRole && isText && !isLimit
		if isSecret && !isHidden {
			start = t.at
			isHidden = true
		}
		if isHidden {
			end = t.end
		}
		isAboutRole = isAboutRole || i == 1 && roleWords[t.key] && previous.key != "select"
		previous = t
	}
}
