package decompress

import (
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/bytecursor"
	"github.com/scand-db/scand/internal/data/vector"
)

// The zstd form is plain text with its bytes compressed as one frame. It suits long
// text that repeats in pieces longer than a symbol. Reading any row inflates them all.
//
//	┌─────────────────────────┬───────────────┬────────────────┬────────────┐
//	│ ends: stream, as deltas │ text size: uv │ frame size: uv │ zstd frame │
//	└─────────────────────────┴───────────────┴────────────────┴────────────┘

const (
	// maxZstdText and maxZstdRatio bound the memory that a block can claim.
	maxZstdText  = 256 << 20
	maxZstdRatio = 4096
	// zstdWindow keeps the encoders, of which there is one for each thread, small.
	zstdWindow = 1 << 20
	// zstdSample is enough text to tell whether compressing the rest is worth it.
	zstdSample = 32 << 10
)

// Neither kind starts goroutines for whole buffers.
var (
	// zstdEncoders has as many as are in use at once. A shared one would fill a state for each core.
	zstdEncoders = sync.Pool{New: func() any {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(zstdWindow), zstd.WithEncoderCRC(false)) // the options are valid
		return encoder
	}}
	zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxWindow(zstdWindow),
			zstd.WithDecoderMaxMemory(maxZstdText), zstd.WithDecodeAllCapLimit(true))
	})
)

func zstdNanos(c *column, frameSize int) float64 {
	return cost.Text.Nanos(c.rows, 0) + cost.Zstd.Nanos(c.textBytes, frameSize)
}

func writeZstd(e *Encoder, c *column, a attempt) bool {
	if c.textBytes == 0 || c.textBytes > maxZstdText || a.hopeless(0, zstdNanos(c, 0)) || e.zstdHasLost() {
		return false
	}
	encoder := zstdEncoders.Get().(*zstd.Encoder)
	defer zstdEncoders.Put(encoder)
	e.text = c.appendText(e.text[:0], 0, c.rows)
	if !a.forced && len(e.text) > 2*zstdSample {
		// The whole has more history than a sample, so it is given the benefit of a fifth.
		e.compressed = encoder.EncodeAll(e.text[len(e.text)/2:][:zstdSample], e.compressed[:0])
		size := 0.8 * float64(len(e.compressed)) / zstdSample * float64(len(e.text))
		if a.hopeless(size, zstdNanos(c, int(size))) {
			e.noteZstdLost()
			return false
		}
	}
	e.compressed = encoder.EncodeAll(e.text, e.compressed[:0])
	e.out.Nanos += zstdNanos(c, len(e.compressed))
	e.streams.WriteEnds(c.lengths, stream.General)
	e.out.Count(len(e.text))
	e.out.Counted(e.compressed)
	return len(e.text) <= len(e.compressed)*maxZstdRatio
}

var errZstd = bytecursor.Corrupt("the zstd frame does not hold the text")

type zstdReader struct {
	text     textReader
	frame    []byte
	size     int
	inflated bool
}

func (r *zstdReader) open(p *stream.Parser, s shape) {
	r.text.typ, r.inflated = s.typ, false
	r.text.ends, r.text.lengths = p.Ends(s.rows)
	r.size, r.frame = p.Count(maxZstdText), p.Counted()
	if r.size > len(r.frame)*maxZstdRatio {
		p.Abort(errZstd)
	}
}

func (r *zstdReader) decode(dst *vector.Vector, sel vector.Selection) error {
	if !r.inflated {
		if err := r.inflate(); err != nil {
			return err
		}
	}
	return r.text.decode(dst, sel)
}

func (r *zstdReader) inflate() error {
	// With this much room past the text, the decoder copies in whole vectors.
	const slack = 64
	decoder, err := zstdDecoder()
	if err != nil {
		return err
	}
	r.text.data = vector.Sized(r.text.data, r.size+slack)
	text, err := decoder.DecodeAll(r.frame, r.text.data[:0])
	if err != nil || len(text) != r.size {
		return errZstd
	}
	r.text.data, r.inflated = text, true
	return nil
}
