package ingest

import (
	"bytes"
	"regexp"
	"unicode/utf8"
)

// signatures are the first bytes of files that get mistaken for CSV.
var signatures = []struct{ magic, format string }{
	{"PAR1\x15", "Parquet"},
	{"ARROW1\x00", "Arrow"},
	{"PK\x03\x04", "a ZIP archive or an Excel workbook"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook"},
	{"SQLite format 3\x00", "an SQLite database"},
	{"%PDF-", "PDF"},
	{"BZh91AY&SY", "compressed with bzip2"},
	{"\xfd7zXZ\x00", "compressed with xz"},
	{"\x04\x22\x4d\x18", "compressed with LZ4"},
}

// jsonStart leaves alone a header whose names are in brackets.
var jsonStart = regexp.MustCompile(`^\s*(\{\s*["}]|\[(\s*["{\[\]]|[ \t]*[\r\n]))`)

// foreignFormat names the format of a file that starts with head, if it is not CSV.
// A user who gives a delimiter is believed that what looks like JSON is not.
func foreignFormat(head []byte, o Options) string {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.magic)) {
			return s.format
		}
	}
	if o.Delimiter == 0 && jsonStart.Match(head) {
		return "JSON"
	}
	// A value may hold a NUL, so one past the first line proves nothing in valid text.
	if before, _, found := bytes.Cut(head, []byte{0}); found {
		lastBreak := bytes.LastIndexAny(head, "\r\n")
		if !bytes.ContainsAny(before, "\r\n") || !utf8.Valid(head[:lastBreak]) {
			return "binary data or UTF-16 without a byte-order mark"
		}
	}
	return ""
}
