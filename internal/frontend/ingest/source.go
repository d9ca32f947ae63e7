package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/charset"
)

// source is one file of a load, and what the passes over it have learnt.
type source struct {
	path, name string
	size       int64
	options    *Options

	format      Format
	compressed  bool
	encoding    string // if it was guessed
	sniffResult *sniffResult
	notes       []string
	skipped     skipped

	// What follows is nil until type inference has read the file.
	guesses     []guess     // by column
	converters  []converter // by column
	nanoColumns []int       // the columns whose timestamps have nanoseconds
	nulls       []string    // the usual spellings that it uses for NULL in text too
}

// file is an open source.
type file interface {
	// nextChunk returns the next chunk, or io.EOF.
	nextChunk() (chunk, error)
	// position returns how many of the file's bytes have been dealt with.
	position() int64
	io.Closer
}

// chunk is some consecutive records of a file. One of fill and infer is called, once, on any goroutine.
type chunk interface {
	rows() int
	size() int // in bytes
	fill(dst *vector.Batch, bad badRowFunc) error
	infer(bad badRowFunc) ([]finding, error)
}

// finding is what a chunk shows of a column.
type finding struct {
	name string
	guess
}

func (s *source) open(p *pass) (_ file, err error) {
	in, err := s.openInput()
	if err != nil {
		return nil, readError(s.name, err)
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, in.Close())
		}
	}()
	s.skipped, s.compressed = skipped{}, in.compressed
	s.format = s.options.Format
	if s.format == Parquet || s.format == "" && in.startsWith(parquetStart) {
		s.format = Parquet
		return openParquet(s, in, p)
	}
	text, err := openText(s, in, p)
	if err != nil {
		return nil, err
	}
	if s.format == "" {
		s.format = sniffFormat(text.pending, s)
	}
	if s.format == JSON {
		return openJSON(text)
	}
	return openCSV(text)
}

// place says where a line, or in Parquet a row, is.
func (s *source) place(line int) string {
	if s.format == Parquet {
		return fmt.Sprintf("%s: row %d", s.name, line)
	}
	return fmt.Sprintf("%s:%d", s.name, line)
}

// rowError is the badRowFunc of a load that sets nothing aside.
func (s *source) rowError(line int, _ []byte, err error) error {
	if isFatal(err) {
		return fmt.Errorf("%s: %w", s.place(line), err)
	}
	if s.options.sql != nil && s.options.sql.ignoreErrors {
		return nil
	}
	return &RowError{s.place(line), withHint(err)}
}

// isFatal reports whether err is about more than a row. An open quote swallows all that follow.
func isFatal(err error) bool {
	return errors.Is(err, errNeedsInference) || errors.Is(err, errOpenQuote)
}

// textFile is what open CSV and JSON files have in common.
type textFile struct {
	*input
	chunker
	source  *source
	pass    *pass
	decoder *charset.Reader
}

func openText(s *source, in *input, p *pass) (*textFile, error) {
	o := s.options
	if head, _ := in.Peek(16); foreignFormat(head) != "" {
		return nil, unloadable(s.name, foreignFormat(head))
	}
	f := &textFile{input: in, source: s, pass: p, decoder: charset.NewReader(in.Reader, o.Encoding)}
	f.chunker = chunker{name: s.name, stream: f.decoder, line: 1}
	if o.SkipLast != nil && *o.SkipLast > 0 {
		f.stream = &footerSkipper{source: f.decoder, lines: *o.SkipLast}
	}
	if o.Skip != nil {
		if err := f.skipLines(*o.Skip); err != nil {
			return nil, err
		}
	}
	if err := f.read(readBytes); err != nil {
		return nil, err
	}
	if isBinary(f.pending) {
		return nil, unloadable(s.name, "binary data")
	}
	return f, nil
}

func (f *textFile) Close() error {
	if f.source.options.Encoding == "" && !f.decoder.Marked && f.decoder.Name != charset.UTF8 {
		f.source.encoding = f.decoder.Name
	}
	return f.input.Close()
}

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

// sniffFormat tells JSON from CSV. A user who gives a delimiter is believed that what looks like JSON is not.
func sniffFormat(head []byte, s *source) Format {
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
