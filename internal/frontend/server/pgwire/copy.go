package pgwire

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// binarySignature starts a binary COPY. Flags and the length of an extension follow, in 4 bytes each.
const binarySignature = "PGCOPY\n\xff\r\n\x00"

// copyFormat is how the rows of a COPY are written. Its defaults are PostgreSQL's.
type copyFormat struct {
	values                   pgvalue.Format
	csv                      bool
	delimiter, quote, escape byte
	null                     string
	header, matchHeader      bool
	forceQuote               bool
}

func (c *conn) copy(s *sql.ClientCopy) error {
	format, err := formatOf(s.Options)
	if err != nil {
		return err
	}
	if query := s.Query(); query != nil {
		return c.copyOut(query, format)
	}
	return c.copyIn(s, format)
}

// copyOptions has the options that have not been taken, and the first mistake in those that have.
type copyOptions struct {
	given map[string]string
	err   error
}

func (o *copyOptions) take(name, usual string) string {
	value, given := o.given[name]
	delete(o.given, name)
	if !given {
		return usual
	}
	return value
}

func (o *copyOptions) character(name string, usual byte) byte {
	text := o.take(name, string(usual))
	if len(text) != 1 || text[0] >= utf8.RuneSelf || strings.ContainsAny(text, "\x00\r\n") {
		o.fail("the option %s must be one ASCII character, and no line break", name)
		return usual
	}
	return text[0]
}

func (o *copyOptions) word(name, usual string, words ...string) string {
	word := strings.ToLower(o.take(name, usual))
	if !slices.Contains(words, word) && word != usual {
		o.fail("the option %s cannot be %.40q", name, word)
	}
	return word
}

func (o *copyOptions) fail(format string, args ...any) {
	o.err = cmp.Or(o.err, failf(badValue, format, args...))
}

func formatOf(options []sql.Expr) (copyFormat, error) {
	o := copyOptions{given: map[string]string{}}
	for _, option := range options {
		named, _ := option.(*sql.Named)
		value, isConstant := named.X.(*sql.Literal)
		if !isConstant {
			return copyFormat{}, failf(badValue, "the option %s must be a constant", named.Name)
		}
		o.given[strings.ToLower(named.Name)] = value.Text
	}
	if o.take("binary", "") != "" {
		o.given["format"] = "binary"
	}
	o.take("freeze", "") // a hint
	o.word("encoding", "utf8", "utf-8")
	name := o.word("format", "text", "csv", "binary")
	f := copyFormat{values: pgvalue.Binary}
	if name != "binary" {
		f = o.textFormat(name == "csv")
	}
	for other := range o.given {
		o.err = cmp.Or(o.err, failf(notSupported, "the option %s is not supported in the format %s", other, name))
	}
	return f, o.err
}

func (o *copyOptions) textFormat(csv bool) copyFormat {
	f := copyFormat{csv: csv}
	header := o.word("header", "false", "off", "0", "true", "on", "1", "match")
	f.header, f.matchHeader = !literal.IsWord([]byte(header), "false", "off", "0"), header == "match"
	if csv {
		f.delimiter, f.null = o.character("delimiter", ','), o.take("null", "")
		f.quote = o.character("quote", '"')
		f.escape = o.character("escape", f.quote)
		f.forceQuote = o.word("force_quote", "", "*") != ""
	} else {
		f.delimiter, f.null = o.character("delimiter", '\t'), o.take("null", `\N`)
	}
	switch {
	case !csv && strings.IndexByte(`\.abcdefghijklmnopqrstuvwxyz0123456789`, f.delimiter) >= 0:
		o.fail("the delimiter cannot be %q, which would be taken for an escape", f.delimiter)
	case f.delimiter == f.quote || strings.ContainsAny(f.null, string([]byte{f.delimiter, f.quote, '\r', '\n'})):
		o.fail("the delimiter, the quote and the spelling of NULL must have no character in common")
	}
	return f
}

// codes returns the format of each column, as a response to COPY has them.
func (f copyFormat) codes(columns int) []uint16 {
	return slices.Repeat([]uint16{uint16(f.values)}, columns)
}
