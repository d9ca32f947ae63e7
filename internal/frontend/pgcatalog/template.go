package pgcatalog

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// templateFields has the fields of to_char's templates, each before those that start it. Their
// case does not matter, except in a name, where it chooses the case of the result.
var templateFields = []struct {
	spelling, format string
	isName           bool
}{
	{"FMMonth", "%B", true}, {"FMDay", "%A", true}, {"Mon", "%b", true}, {"Dy", "%a", true}, {"AM", "%p", true}, {"PM", "%p", true},
	{"YYYY", "%Y", false}, {"IYYY", "%G", false}, {"YY", "%y", false}, {"MM", "%m", false}, {"FMMM", "%-m", false}, {"IW", "%V", false},
	{"DDD", "%j", false}, {"DD", "%d", false}, {"FMDD", "%-d", false}, {"HH24", "%H", false}, {"HH12", "%I", false}, {"HH", "%I", false},
	{"MI", "%M", false}, {"SS", "%S", false}, {"MS", "%g", false}, {"US", "%f", false},
}

// TranslateTemplate returns the format of strftime that means what a template of to_char does.
func TranslateTemplate(template string) (string, error) {
	var format strings.Builder
	for rest := template; rest != ""; {
		field, size := templateField(rest)
		r, width := utf8.DecodeRuneInString(rest)
		switch {
		case size != 0:
			format.WriteString(field)
			rest = rest[size:]
		case r == '"':
			var quoted string
			quoted, rest, _ = strings.Cut(rest[1:], `"`)
			format.WriteString(strings.ReplaceAll(quoted, "%", "%%"))
		case r < utf8.RuneSelf && unicode.IsLetter(r) || r == '\\':
			return "", fmt.Errorf("the template is not supported from %.20q on; text in it needs double quotes", rest)
		default:
			format.WriteString(strings.ReplaceAll(rest[:width], "%", "%%"))
			rest = rest[width:]
		}
	}
	return format.String(), nil
}

// templateField returns the field that starts a template, and its length, which is 0 if there is none.
func templateField(template string) (format string, size int) {
	if strings.HasPrefix(template, "SSSS") || strings.HasPrefix(template, "ssss") { // the seconds of a day
		return "", 0
	}
	for _, f := range templateFields {
		start := template[:min(len(template), len(f.spelling))]
		if start == f.spelling || !f.isName && start == strings.ToLower(f.spelling) {
			return f.format, len(start)
		}
	}
	return "", 0
}
