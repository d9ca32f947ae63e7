package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
)

var errUneven = errors.New("the columns differ in length")

// readAll returns a line for each column: its name, its type and its first values.
func readAll(content []byte, exact bool) (lines []string, _ error) {
	f, err := Open(bytes.NewReader(content), int64(len(content)), Options{Pool: memory.NewPool(1 << 30)})
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var choices []Choice
	for i := range f.Columns {
		choices = append(choices, Choice{Column: i, Exact: exact})
	}
	r, err := f.NewReader(choices)
	if err != nil {
		return nil, err
	}
	b := r.NewBatch()
	err = r.Read(b, 1000, 1<<20)
	if err != nil {
		return nil, err
	}
	for i, v := range b.Columns {
		if v.Len() != b.Rows {
			return nil, errUneven
		}
		line := fmt.Appendf(nil, "%s %s", f.Columns[i].Name, v.Type)
		for row := range b.Rows {
			if line = append(line, '|'); !v.IsNull(row) {
				line = literal.Format(line, v, row)
			}
		}
		lines = append(lines, string(line))
	}
	return lines, nil
}

func fixture(t testing.TB) []byte {
	content, err := os.ReadFile("testdata/types.parquet")
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestTypes(t *testing.T) {
	const want = `boolean BOOLEAN|true|false|
tiny INTEGER|-128||
usmall INTEGER|65535||
uint BIGINT|4294967295||
big BIGINT|-9223372036854775808||
ubig DECIMAL(20,0)|18446744073709551615||
float DOUBLE|1.5||
double DOUBLE|nan||
small DECIMAL(4,2)|-1.25||
medium DECIMAL(18,2)|1234567890.12||
wide DECIMAL(38,1)|-1234567890123456789012345678.9||
date DATE|1969-12-31||
time VARCHAR|23:59:59.25||
millis TIMESTAMP|1969-12-31 23:59:59.999||
micros TIMESTAMP|2026-03-04 10:00:00.000001||
coarse TIMESTAMP|2026-03-04 10:00:00.000001||
nanos TIMESTAMP|1969-12-31 23:59:59.999999||
zoned TIMESTAMP|2026-03-04 08:00:00||
interval INTERVAL|1 year 2 months 2 days 00:00:03.004||
text VARCHAR|é||
blob VARCHAR|\xFF\x00a||
uuid VARCHAR|00112233-4455-6677-8899-aabbccddeeff||
enum VARCHAR|b||
json VARCHAR|{"a":1}||
list VARCHAR|[[1,null],[],null]||[]
struct VARCHAR|{"a":[{"b":"x\"","c":"2026-03-04"},null],"d":null}||
map VARCHAR|{"1":[0.5],"2":null}||{}`
	if lines, err := readAll(fixture(t), false); strings.Join(lines, "\n") != want {
		t.Errorf("%v:\n%s", err, strings.Join(lines, "\n"))
	}
	if lines, err := readAll(fixture(t), true); !slices.Contains(lines, "nanos VARCHAR|1969-12-31 23:59:59.999999999||") {
		t.Errorf("exactly: %q: %v", lines, err)
	}
}

func TestTypesThatDuckDBDoesNotWrite(t *testing.T) {
	half := &format.SchemaElement{LogicalType: format.LogicalType{Value: &format.Float16Type{}}}
	half.TypeLength.V = 2
	for want, c := range map[string]struct {
		logical logical
		value   string
	}{
		"-2.5": {fixed(half), "\x00\xc1"}, "5.960464477539063e-08": {fixed(half), "\x01\x00"}, "inf": {fixed(half), "\x00\x7c"},
		"-3402823669209384634633746074317682114.56": {decimal(76, 2, false), "\xff" + strings.Repeat("\x00", 16)},
		"-.01":            {decimal(2, 2, false), strings.Repeat("\xff", 20)},
		errDigits.Error(): {decimal(38, 0, false), "\x01" + strings.Repeat("\x00", 16)},
	} {
		v := vector.New(c.logical.sql)
		got := fmt.Sprint(c.logical.convert(v, &physicalValues{data: []byte(c.value), width: len(c.value)}, 0))
		if v.Len() > 0 {
			got = string(literal.Format(nil, v, 0))
		}
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

type row struct {
	N     int64    `parquet:"n,delta"`
	Text  string   `parquet:"text,optional,dict"`
	Words []string `parquet:"words"`
	Share float32  `parquet:"share,split"`
	Odd   bool     `parquet:"odd"`
}

// written returns a file of a few row groups and pages.
func written(t testing.TB, codec compress.Codec, version int) (content []byte, want []string) {
	var out bytes.Buffer
	w := parquet.NewGenericWriter[row](&out, parquet.Compression(codec), parquet.DataPageVersion(version), parquet.MaxRowsPerRowGroup(20), parquet.PageBufferSize(64))
	want = []string{"n BIGINT", "text VARCHAR", "words VARCHAR", "share DOUBLE", "odd BOOLEAN"}
	for i := range 50 {
		r := row{int64(i * i), strings.Repeat("x", i%3), slices.Repeat([]string{"w"}, i%3), float32(i) + 0.5, i%2 == 1}
		if _, err := w.Write([]row{r}); err != nil {
			t.Fatal(err)
		}
		for c, text := range []string{fmt.Sprint(r.N), r.Text, []string{`[]`, `["w"]`, `["w","w"]`}[i%3], fmt.Sprint(r.Share), fmt.Sprint(r.Odd)} {
			want[c] += "|" + text
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), want
}

var codecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw}

func TestCodecsAndPageVersions(t *testing.T) {
	for _, codec := range codecs {
		for version := 1; version <= 2; version++ {
			content, want := written(t, codec, version)
			if got, err := readAll(content, false); !slices.Equal(got, want) {
				t.Errorf("%s, version %d: got %q: %v", codec, version, got, err)
			}
		}
	}
}

func TestDamageIsAnError(t *testing.T) {
	content, _ := written(t, &parquet.Uncompressed, 2)
	for n := range content {
		if _, err := readAll(content[:n], false); err == nil {
			t.Fatalf("the first %d bytes were read", n)
		}
	}
	content[bytes.Index(content, []byte("\x02\x00\x00\x00xx"))+4] = 'y'
	if _, err := readAll(content, false); !errors.Is(err, errDamaged) || !strings.Contains(err.Error(), `column "text"`) {
		t.Errorf("a changed value gave %v", err)
	}
}

// FuzzRead holds that no file panics, hangs or takes all memory, and that columns are of one length.
func FuzzRead(f *testing.F) {
	f.Add(fixture(f))
	for i, codec := range codecs {
		content, _ := written(f, codec, 1+i%2)
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if _, err := readAll(content, false); errors.Is(err, errUneven) {
			t.Error(err)
		}
	})
}
