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
)

// pages walks the pages of one column chunk.
type pages struct {
	content io.ReaderAt
	at, end int64
	codec   format.CompressionCodec
	*scratch
	// These hold the last dictionary and the last page of plain strings, which are used where they lie.
	dictionaryText, plainText []byte
}

// page is a page taken apart and decompressed. It is valid until the next is read.
type page struct {
	isDictionary             bool
	isKept                   bool // values stays valid until the column's next page of its kind
	count                    int  // of its values, with the NULLs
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

func (p *pages) read(into *[]byte, size int) ([]byte, error) {
	if err := p.resize(into, size); err != nil {
		return nil, err
	}
	_, err := p.content.ReadAt(*into, p.at)
	return *into, err
}

// readHeader reads ever more, as statistics can make a header of any size.
func (p *pages) readHeader() (format.PageHeader, error) {
	for size := int64(1 << 10); ; size *= 16 {
		var h format.PageHeader
		data, err := p.read(&p.header, int(min(size, p.end-p.at)))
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
	h, err := p.readHeader()
	switch stored := int64(h.CompressedPageSize); {
	case err != nil:
		return page{}, err
	case stored < 0 || stored > p.end-p.at || h.UncompressedPageSize < 0:
		return page{}, damaged("a page lies outside it")
	case max(h.CompressedPageSize, h.UncompressedPageSize) > maxPage:
		return page{}, errLargePage
	}
	stored, plain := &p.stored, &p.plain
	kept := p.keptBuffer(leaf, &h)
	if kept != nil {
		plain = kept
	}
	if !p.isCompressed(&h) {
		stored = plain
	}
	data, err := p.read(stored, int(h.CompressedPageSize))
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
		out.values, err = p.inflate(plain, data, size)
	case format.DataPage:
		out, err = p.splitV1(leaf, &h.DataPageHeader.V, plain, data, size)
	case format.DataPageV2:
		out, err = p.splitV2(&h, plain, data, size)
	}
	out.isKept = kept != nil
	if err == nil && (out.count < 0 || out.count > maxPageValues) {
		err = errLargePage
	}
	return out, err
}

// keptBuffer returns the column's own buffer for a page of plain strings, or nil for any other.
func (p *pages) keptBuffer(leaf *node, h *format.PageHeader) *[]byte {
	switch {
	case !leaf.logical.isString || leaf.physical != format.ByteArray:
	case h.Type == format.DictionaryPage:
		return &p.dictionaryText
	case h.Type == format.DataPage && h.DataPageHeader.V.Encoding == format.Plain,
		h.Type == format.DataPageV2 && h.DataPageHeaderV2.V.Encoding == format.Plain:
		return &p.plainText
	}
	return nil
}

func (p *pages) isCompressed(h *format.PageHeader) bool {
	compressed, said := h.DataPageHeaderV2.V.IsCompressed.Get()
	return p.codec != format.Uncompressed && (h.Type != format.DataPageV2 || compressed || !said)
}

func (p *pages) inflate(into *[]byte, data []byte, size int) ([]byte, error) {
	if p.codec == format.Uncompressed || len(data) == 0 {
		return data, nil
	}
	if err := p.resize(into, size); err != nil {
		return nil, err
	}
	return *into, decompress(p.codec, *into, data)
}

// splitV1 takes apart a page that is compressed whole, in which each run of levels follows its length.
func (p *pages) splitV1(leaf *node, h *format.DataPageHeader, plain *[]byte, data []byte, size int) (out page, err error) {
	out = page{count: int(h.NumValues), encoding: h.Encoding}
	if out.values, err = p.inflate(plain, data, size); err != nil {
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
func (p *pages) splitV2(header *format.PageHeader, plain *[]byte, data []byte, size int) (out page, err error) {
	h := &header.DataPageHeaderV2.V
	middle := int(h.RepetitionLevelsByteLength)
	end := middle + int(h.DefinitionLevelsByteLength)
	out = page{count: int(h.NumValues), encoding: h.Encoding, repetitions: data[:middle], definitions: data[middle:end], values: data[end:]}
	if p.isCompressed(header) {
		out.values, err = p.inflate(plain, out.values, size-end)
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
