package parquet

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/parquet-go/parquet-go/format"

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
	if leaf.repeated > 0 && h.RepetitionLevelEncoding != format.RLE || leaf.defined > 0 && h.DefinitionLevelEncoding != format.RLE {
		return out, errors.New("its levels are in the abandoned encoding BIT_PACKED")
	}
	cut := func(most byte) (levels []byte) {
		if most > 0 {
			end := 4 + int(binary.LittleEndian.Uint32(out.values))
			levels, out.values = out.values[4:end], out.values[end:]
		}
		return levels
	}
	out.repetitions, out.definitions = cut(leaf.repeated), cut(leaf.defined)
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
