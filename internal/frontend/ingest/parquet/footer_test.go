package parquet

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func TestMetadataKeyWithoutValue(t *testing.T) {
	type number struct{ N int64 }
	var out bytes.Buffer
	if err := parquet.Write(&out, []number{{4}}, parquet.KeyValueMetadata("draft", "yes")); err != nil {
		t.Fatal(err)
	}
	const value = "\x18\x03yes" // the next field, a string of 3 bytes
	before, after, found := bytes.Cut(out.Bytes(), []byte(value))
	content := slices.Concat(before, after)
	length := content[len(content)-8:]
	binary.LittleEndian.PutUint32(length, binary.LittleEndian.Uint32(length)-uint32(len(value)))
	if got, err := readAll(content, false); !found || !slices.Equal(got, []string{"N BIGINT|4"}) {
		t.Errorf("got %q: %v", got, err)
	}
}
