package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/scand-db/scand/internal/data/vector"
)

// pages walks the pages of one column chunk.
type pages struct {
	content       io.ReaderAt
	at, end       int64
	codec         format.CompressionCodec
	stored, plain []byte
}

// page is a page taken apart and decompressed. It is valid until the next is read.
type page struct {
	isDictionary             bool
	count                    int // of its values, with the NULLs
	encoding                 format.Encoding
	repetitions, definitions []byte
	values                   []byte
}

func (p *pages) start(f *File, chunk *columnChunk) error {
	meta := &chunk.MetaData
	p.content, p.codec, p.at, p.end = f.content, meta.Codec, meta.DataPageOffset, f.size
	if meta.DictionaryPageOffset > 0 && meta.DictionaryPageOffset < p.at {
		p.at = meta.DictionaryPageOffset
	}
	switch {
	case chunk.FilePath != "":
		return errors.New("its values are in another file")
	case p.at < int64(len(magic)) || p.at >= p.end:
		return damaged("a column lies outside it")
	}
	return nil
}

func (p *pages) read(size int) ([]byte, error) {
	p.stored = vector.Sized(p.stored, size)
	_, err := p.content.ReadAt(p.stored, p.at)
	return p.stored, err
}

// header reads ever more, as statistics can make a header of any size.
func (p *pages) header() (format.PageHeader, error) {
	for size := int64(1 << 10); ; size *= 16 {
		var h format.PageHeader
		data, err := p.read(int(min(size, p.end-p.at)))
		if err != nil {
			return h, err
		}
		used, err := decodeThrift(data, &h)
		if err == nil {
			p.at += int64(used)
			return h, nil
		}
		if size >= min(p.end-p.at, maxPage/8) || !errors.Is(err, io.ErrUnexpectedEOF) {
			return h, damaged("the header of a page cannot be read: %v", err)
		}
	}
}

// next returns the next page of leaf. One of an unknown kind has no values.
func (p *pages) next(leaf *node) (page, error) {
	h, err := p.header()
	switch stored := int64(h.CompressedPageSize); {
	case err != nil:
		return page{}, err
	case stored < 0 || stored > p.end-p.at || h.UncompressedPageSize < 0:
		return page{}, damaged("a page lies outside it")
	case max(h.CompressedPageSize, h.UncompressedPageSize) > maxPage:
		return page{}, errLargePage
	}
	data, err := p.read(int(h.CompressedPageSize))
	p.at += int64(len(data))
	if err != nil {
		return page{}, err
	}
	if h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(data) {
		return page{}, damaged("a page does not match its checksum")
	}
	var out page
	switch size := int(h.UncompressedPageSize); h.Type {
	case format.DictionaryPage:
		out = page{isDictionary: true, count: int(h.DictionaryPageHeader.V.NumValues), encoding: format.Plain}
		out.values, err = p.inflate(data, size)
	case format.DataPage:
		out, err = p.splitV1(leaf, &h.DataPageHeader.V, data, size)
	case format.DataPageV2:
		out, err = p.splitV2(&h.DataPageHeaderV2.V, data, size)
	}
	if err == nil && (out.count < 0 || out.count > maxPageValues) {
		err = errLargePage
	}
	return out, err
}

func (p *pages) inflate(data []byte, size int) ([]byte, error) {
	if p.codec == format.Uncompressed || len(data) == 0 {
		return data, nil
	}
	p.plain = vector.Sized(p.plain, size)
	return p.plain, decompress(p.codec, p.plain, data)
}

// splitV1 takes apart a page that is compressed whole, in which each run of levels follows its length.
func (p *pages) splitV1(leaf *node, h *format.DataPageHeader, data []byte, size int) (out page, err error) {
	out = page{count: int(h.NumValues), encoding: h.Encoding}
	if out.values, err = p.inflate(data, size); err != nil {
		return out, err
	}
	if leaf.repetitionLevel > 0 && h.RepetitionLevelEncoding != format.RLE || leaf.definitionLevel > 0 && h.DefinitionLevelEncoding != format.RLE {
		return out, errors.New("its levels are in the abandoned encoding BIT_PACKED")
	}
	cut := func(most byte) (levels []byte) {
		if most > 0 {
			end := 4 + int(binary.LittleEndian.Uint32(out.values))
			levels, out.values = out.values[4:end], out.values[end:]
		}
		return levels
	}
	out.repetitions, out.definitions = cut(leaf.repetitionLevel), cut(leaf.definitionLevel)
	return out, nil
}

// splitV2 takes apart a page whose levels are never compressed.
func (p *pages) splitV2(h *format.DataPageHeaderV2, data []byte, size int) (out page, err error) {
	middle := int(h.RepetitionLevelsByteLength)
	end := middle + int(h.DefinitionLevelsByteLength)
	out = page{count: int(h.NumValues), encoding: h.Encoding, repetitions: data[:middle], definitions: data[middle:end], values: data[end:]}
	if compressed, said := h.IsCompressed.Get(); compressed || !said {
		out.values, err = p.inflate(out.values, size-end)
	}
	return out, err
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxPage), zstd.WithDecodeAllCapLimit(true))
})

// decompress fills dst exactly. The codecs of parquet-go take no limit, and lack Hadoop's LZ4.
func decompress(codec format.CompressionCodec, dst, src []byte) error {
	var n int
	var err error
	switch codec {
	case format.Snappy:
		if n, err = snappy.DecodedLen(src); err == nil && n == len(dst) {
			_, err = snappy.Decode(dst, src)
		}
	case format.Zstd:
		n, err = unzstd(dst, src)
	case format.Gzip:
		var r io.Reader
		if r, err = gzip.NewReader(bytes.NewReader(src)); err == nil {
			n, err = readWhole(dst, r)
		}
	case format.Brotli:
		n, err = readWhole(dst, brotli.NewReader(bytes.NewReader(src)))
	case format.Lz4, format.Lz4Raw:
		// Under the older name some writers framed their blocks, and others did not.
		n = len(dst)
		if codec == format.Lz4Raw || !unframeLZ4(dst, src) {
			n, err = lz4.UncompressBlock(src, dst)
		}
	default:
		return fmt.Errorf("the compression %s cannot be read", codec)
	}
	switch {
	case err != nil:
		return damaged("a page does not decompress: %v", err)
	case n != len(dst):
		return damaged("a page is not of the size that it claims")
	}
	return nil
}

func unzstd(dst, src []byte) (int, error) {
	decoder, err := zstdDecoder()
	if err != nil {
		return 0, err
	}
	out, err := decoder.DecodeAll(src, dst[:0])
	copy(dst, out)
	return len(out), err
}

// readWhole reads on to the end of r, where its checksum is tested.
func readWhole(dst []byte, r io.Reader) (int, error) {
	n, err := io.ReadFull(r, dst)
	if err != nil {
		return n, err
	}
	more, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return n + int(more), err
}

// unframeLZ4 reads blocks that each follow their two sizes, in big-endian 32 bits.
func unframeLZ4(dst, src []byte) bool {
	for len(src) >= 8 {
		plain, packed := int(binary.BigEndian.Uint32(src)), int(binary.BigEndian.Uint32(src[4:]))
		src = src[8:]
		if plain > len(dst) || packed > len(src) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:packed], dst[:plain]); err != nil || n != plain {
			return false
		}
		dst, src = dst[plain:], src[packed:]
	}
	return len(dst) == 0 && len(src) == 0
}
