package decompress_test

import (
	"fmt"
	"log"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func Example() {
	const rows = 10_000
	v := vector.New(types.Of(types.BigInt))
	for i := range rows {
		v.AppendInt(int64(i / 1000 * 17))
	}
	var encoder decompress.Encoder
	data := encoder.Append(nil, v, "")

	var block decompress.Block
	if err := block.Open(data, v.Type, rows); err != nil {
		log.Fatal(err)
	}
	mask := vector.Bitmap{}.Full(rows)
	if err := block.KeepRange(mask, 30, 60); err != nil {
		log.Fatal(err)
	}
	if err := block.Decode(v, mask.Next(0, rows, vector.Size)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(decompress.CodecOf(data), mask.Count(), v.Ints[0])
	// Output: rle 2000 34
}
