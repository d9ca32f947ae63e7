package layout

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/ioengine"
)

// One part in footerShare of an extent's end is read at first, within these bounds. That holds
// the footer of most extents; a longer one takes a second read.
const (
	footerShare    = 512
	minFooterGuess = 12 << 10
	maxFooterGuess = 128 << 10
)

// ReadFooter reads and checks the footer of an extent.
func ReadFooter(ctx context.Context, file *ioengine.File) (*Footer, error) {
	f, err := readFooter(ctx, file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return f, nil
}

func readFooter(ctx context.Context, file *ioengine.File) (*Footer, error) {
	tail, err := readTail(ctx, file, min(max(minFooterGuess, file.Size()/footerShare), maxFooterGuess))
	if err != nil {
		return nil, err
	}
	if len(tail) < trailerSize || string(tail[len(tail)-len(magic):]) != magic {
		return nil, damaged("the file does not end as an extent does")
	}
	length := int64(binary.LittleEndian.Uint32(tail[len(tail)-trailerSize:])) + int64(trailerSize)
	if length > min(maxFooterSize, file.Size()) {
		return nil, damaged("the footer claims %d bytes", length)
	}
	if length > int64(len(tail)) {
		if tail, err = readTail(ctx, file, length); err != nil {
			return nil, err
		}
	}
	return parseTail(tail[int64(len(tail))-length:], file.Size())
}

// parseTail takes the footer and the trailer of an extent of the given size.
func parseTail(tail []byte, size int64) (*Footer, error) {
	footer, trailer := tail[:len(tail)-trailerSize], tail[len(tail)-trailerSize:]
	if checksum(tail[:len(footer)+8]) != binary.LittleEndian.Uint32(trailer[8:]) {
		return nil, damaged("the footer does not match its checksum")
	}
	v := binary.LittleEndian.Uint32(trailer[4:])
	if v < firstVersion || v > LatestVersion {
		return nil, fmt.Errorf("the extent has format version %d and this release reads up to %d; upgrade scand", v, LatestVersion)
	}
	f, err := unmarshalFooter(footer, v)
	if err != nil {
		return nil, err
	}
	if want := f.place() + int64(len(tail)); want != size {
		return nil, damaged("the file has %d bytes where its footer describes %d", size, want)
	}
	return f, nil
}

func readTail(ctx context.Context, file *ioengine.File, n int64) ([]byte, error) {
	n = min(n, file.Size())
	r, err := file.Fetch(ctx, ioengine.Range{Offset: file.Size() - n, Length: n})
	if err != nil {
		return nil, err
	}
	defer r.Release()
	return slices.Clone(r.Bytes(0)), nil
}

// Verify reads every byte of an extent and checks it.
func Verify(ctx context.Context, file *ioengine.File) (*Footer, error) {
	f, err := ReadFooter(ctx, file)
	if err != nil {
		return nil, err
	}
	// Columns are read some megabytes at a time, so that a small extent takes one read.
	const step = 4 << 20
	var all, blocks []*Block
	for _, column := range f.Blocks {
		for i := range column {
			all = append(all, &column[i])
		}
	}
	for _, part := range f.parts() {
		all = append(all, &part.Block)
	}
	var size int64
	for _, b := range all {
		blocks, size = append(blocks, b), size+b.Range.Length+b.bloom.Length
		if size < step {
			continue
		}
		if err := verifyBlocks(ctx, file, blocks); err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name(), err)
		}
		blocks, size = blocks[:0], 0
	}
	if err := verifyBlocks(ctx, file, blocks); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return f, nil
}

func verifyBlocks(ctx context.Context, file *ioengine.File, blocks []*Block) error {
	ranges := []ioengine.Range{{Length: int64(len(magic))}}
	for _, b := range blocks {
		ranges = append(ranges, b.Range, b.bloom)
	}
	r, err := file.Fetch(ctx, ranges...)
	if err != nil {
		return err
	}
	defer r.Release()
	if !extentlabel.IsValid(r.Bytes(0)) {
		return damaged("the file does not begin as an extent does")
	}
	for i, b := range blocks {
		if err := b.Check(r.Bytes(1 + 2*i)); err != nil {
			return err
		}
		for page := range slices.Chunk(r.Bytes(2+2*i), bloomPage) {
			if err := checkBloomPage(page); err != nil {
				return err
			}
		}
	}
	return nil
}
