package ingest

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"
)

// parquetStart is the magic and the first byte of a page header or a footer.
const parquetStart = "PAR1\x15"

// signatures are the first bytes of files that get mistaken for CSV.
var signatures = []struct{ magic, format string }{
	{"PARE\x15", "encrypted Parquet"},
	{"ARROW1\x00", "Arrow"},
	{"Obj\x01", "Avro"},
	{"PK\x03\x04", "a ZIP archive or an Excel workbook"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook"},
	{"SQLite format 3\x00", "an SQLite database"},
	{"%PDF-", "PDF"},
	{"BZh91AY&SY", "compressed with bzip2"},
	{"\xfd7zXZ\x00", "compressed with xz"},
	{"\x04\x22\x4d\x18", "compressed with LZ4"},
	{"<?xml ", "XML"},
	{"<!DOCTYPE ", "a web page"},
}

// foreignFormat names the format of a file that starts with head, if it is a known one that cannot be loaded.
func foreignFormat(head []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.magic)) {
			return s.format
		}
	}
	return ""
}

func unloadable(name, format string) error {
	return fmt.Errorf("%s: the file is %s, and only CSV, JSON and Parquet can be loaded, plain or with gzip or zstd", name, format)
}

// isBinary looks for a NUL. A value may hold one, so one past the first line proves nothing in valid text.
func isBinary(head []byte) bool {
	before, _, found := bytes.Cut(head, []byte{0})
	return found && (!bytes.ContainsAny(before, "\r\n") || !utf8.Valid(head[:bytes.LastIndexAny(head, "\r\n")]))
}

// jsonStart leaves alone a header whose names are in brackets.
var jsonStart = regexp.MustCompile(`^[\s\x{feff}]*(\{\s*["}]|\[(\s*["{\[\]]|[ \t]*[\r\n]))`)

// textFormat tells JSON from CSV. A user who gives a delimiter is believed that what looks like JSON is not.
func textFormat(head []byte, s *source) Format {
	switch ending := extension(s.name); {
	case s.options.Delimiter != 0:
	case jsonStart.Match(head), ending == ".json", ending == ".jsonl", ending == ".ndjson":
		return JSON
	}
	return CSV
}

// extension returns that of a file's name, in lower case and before any of compression.
func extension(name string) string {
	return filepath.Ext(strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".zst"))
}
