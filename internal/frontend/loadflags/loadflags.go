// Package loadflags names the options of a load, alike for the command line and for HTTP.
package loadflags

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/ingest/charset"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Choices is the annotation that lists the words which a flag takes.
const Choices = "choices"

// Add adds a flag for each guess of a load. None of them names a file.
func Add(f *pflag.FlagSet, o *ingest.Options) {
	addChoice(f, &o.Format, "format", "the kind of the files", map[string]ingest.Format{
		"csv": ingest.CSV, "tsv": ingest.CSV, "json": ingest.JSON, "jsonl": ingest.JSON, "parquet": ingest.Parquet,
	})
	f.Func("encoding", "the `NAME` of the text's encoding, such as windows-1252 or shift_jis", func(label string) (err error) {
		o.Encoding, err = charset.Lookup(label)
		return err
	})
	f.Func("delimiter", "the `CHAR` between fields, or tab; a space after it is taken with it", func(text string) error { return setDelimiter(o, text) })
	f.BoolVar(&o.NoQuotes, "no-quotes", false, "a quote is a character like any other")
	addChoice(f, &o.Escape, "escape", "what stands before a quote within quotes", map[string]ingest.Escape{
		"quote": ingest.DoubledQuote, "backslash": ingest.Backslash,
	})
	f.Func("comment", "leave out the lines that start with `TEXT`, or with '' none", func(text string) error {
		o.Comment = &text
		return nil
	})
	f.BoolVar(&o.Header, "header", false, "the first line names the columns, even if it looks like data")
	f.BoolVar(&o.NoHeader, "no-header", false, "the first line is data")
	f.Func("skip", "leave out the first `N` lines, such as a title", setCount(&o.Skip))
	f.Func("subheader", "leave out `N` rows below the header, such as units", setCount(&o.Subheader))
	f.Func("skip-last", "leave out the last `N` lines that are not blank, such as totals", setCount(&o.SkipLast))
	addChoice(f, &o.BlankRows, "blank-rows", "what to do with rows of nothing but delimiters", map[string]ingest.BlankRows{
		"skip": ingest.SkipBlankRows, "keep": ingest.KeepBlankRows,
	})
	f.StringArrayVar(&o.Null, "null", nil, "read an unquoted `TEXT` as NULL, like an empty field, and guess no other spelling")
	addChoice(f, &o.Decimal, "decimal", "the decimal mark", map[string]locale.Mark{
		".": locale.Point, ",": locale.Comma, "point": locale.Point, "comma": locale.Comma,
	})
	addChoice(f, &o.Dates.Order, "date-order", "the order in a date such as 03/04/26", map[string]locale.Order{
		"dmy": locale.DMY, "mdy": locale.MDY, "ymd": locale.YMD,
	})
	f.Func("first-year", fmt.Sprintf("the earliest `YEAR` that two digits stand for (default %d)", locale.UsualFirstYear), func(text string) (err error) {
		if o.Dates.FirstYear, err = strconv.Atoi(text); err != nil || o.Dates.FirstYear < 1000 || o.Dates.FirstYear > 9900 {
			return errors.New("give a year from 1000 to 9900")
		}
		return nil
	})
	f.BoolVar(&o.Dates.ToUTC, "to-utc", false, "convert times that have an offset, such as +02:00, to UTC")
	f.Func("type", "give a column of a new table its type, as `NAME=TYPE`", func(text string) error { return addType(o, text) })
	f.BoolVar(&o.RichTypes, "rich-types", false, "infer all types for a new table, such as TIMESTAMPTZ, UUID and JSON")
	f.BoolVar(&o.IgnoreExtra, "ignore-extra", false, "leave out the columns that the table lacks")
}

// addChoice adds a flag that takes one of a few words.
func addChoice[T any](f *pflag.FlagSet, dst *T, name, usage string, choices map[string]T) {
	words := slices.Sorted(maps.Keys(choices))
	f.Func(name, usage+": `"+strings.Join(words, "|")+"`", func(word string) error {
		choice, ok := choices[strings.ToLower(word)]
		if !ok {
			return fmt.Errorf("give one of %s", strings.Join(words, " "))
		}
		*dst = choice
		return nil
	})
	f.Lookup(name).Annotations = map[string][]string{Choices: words}
}

func setDelimiter(o *ingest.Options, text string) error {
	if text == "tab" || text == `\t` {
		text = "\t"
	}
	o.Padded = len(text) == 2 && text[1] == ' '
	if o.Padded {
		text = text[:1]
	}
	if len(text) != 1 || text == `"` || text == "\n" || text == "\r" {
		return errors.New("give one ASCII character other than a quote or a line break, or tab")
	}
	o.Delimiter = text[0]
	return nil
}

func setCount(dst **int) func(string) error {
	return func(text string) error {
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 {
			return errors.New("give a number of lines")
		}
		*dst = &n
		return nil
	}
}

func addType(o *ingest.Options, text string) error {
	i := strings.LastIndexByte(text, '=')
	if i < 0 {
		return errors.New("give a name and a type, such as zip=VARCHAR")
	}
	t, err := sql.ParseType(text[i+1:])
	o.Types = append(o.Types, types.Column{Name: text[:i], Type: t})
	return err
}
