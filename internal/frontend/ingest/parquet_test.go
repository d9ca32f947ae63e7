package ingest

import (
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func TestParquetBytesStayDistinct(t *testing.T) {
	type row struct{ Data []byte }
	for _, c := range []struct {
		values, want string
		noted        bool
	}{
		{"\xff/\\xFF/\\x5CxFF", `\xFF/\x5CxFF/\x5Cx5CxFF`, true},
		{"a\xfe/é/C:\\x64\\bin/\\xff/\\x41/\\x", `a\xFE/é/C:\x64\bin/\xff/\x41/\x`, false},
	} {
		var rows []row
		for value := range strings.SplitSeq(c.values, "/") {
			rows = append(rows, row{[]byte(value)})
		}
		var content strings.Builder
		if err := parquet.Write(&content, rows); err != nil {
			t.Fatal(err)
		}
		if got, notes := loadNoted(t, nil, Options{}, content.String()); got != c.want || strings.Contains(notes, `\x5CxFF`) != c.noted {
			t.Errorf("%q: got %s, with the notes %q", c.values, got, notes)
		}
	}
}
