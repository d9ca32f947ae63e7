package sql

import "errors"

// Retarget returns the text of a query of one table, reading another in its place. The old name
// stays as an alias, so that qualified columns keep their meaning.
func Retarget(text, table string) (string, error) {
	parsed, err := Parse(text)
	if err != nil {
		return "", err
	}
	var from *Table
	if query, ok := parsed.(*Select); ok {
		from, _ = query.From.(*Table)
	}
	if from == nil || from.Name == "" || from.Call != nil || from.File {
		return "", errors.New("the query does not read one table by its name")
	}
	l := lexer{script: text, offset: int(from.At)}
	end := l.next().end
	for l.next().key == "." {
		end = l.next().end
	}
	target := QuoteName(table)
	if from.Alias == "" {
		target += " AS " + QuoteName(from.Name)
	}
	return text[:from.At] + target + text[end:], nil
}
