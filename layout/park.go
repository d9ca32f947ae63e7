package layout

import (
	"bufio"
	"io"

	"github.com/scand-db/scand/ioengine"
)

// parkingBuffer gathers small blocks on their way to a spool, and carries all on their way back.
const parkingBuffer = 256 << 10

// Spool is a temporary file, which starts empty.
type Spool interface {
	io.Writer
	io.ReaderAt
}

// parking is where a builder has put the bytes that it no longer holds.
type parking struct {
	spool  Spool
	places map[*[]byte]ioengine.Range // by the field that had the bytes
	sets   int
	bytes  int64
}

// payloads returns the fields that have the set's bytes.
func (s *BlockSet) payloads() (list []*[]byte) {
	for i := range s.blocks {
		list = append(list, &s.data[i], &s.filters[i])
		for _, part := range s.blocks[i].Parts.all() {
			list = append(list, &part.data)
		}
	}
	return list
}

// Held returns how much of Size is in memory.
func (b *Builder) Held() int64 { return b.size - b.parked.bytes }

// Park moves the bytes that b holds to a spool, which is the same in each call and stays open
// for WriteTo. After an error b still holds them, and can be written but not parked.
func (b *Builder) Park(spool Spool) error {
	p := &b.parked
	var payloads []*[]byte
	for _, s := range b.sets[p.sets:] {
		payloads = append(payloads, s.payloads()...)
	}
	buffered := bufio.NewWriterSize(spool, parkingBuffer)
	for _, payload := range payloads {
		_, _ = buffered.Write(*payload) // Flush has the error
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	if p.places == nil {
		p.places = map[*[]byte]ioengine.Range{}
	}
	p.spool, p.sets = spool, len(b.sets)
	for _, payload := range payloads {
		if length := int64(len(*payload)); length > 0 {
			p.places[payload] = ioengine.Range{Offset: p.bytes, Length: length}
			p.bytes += length
			*payload = nil
		}
	}
	return nil
}

// write writes payloads in turn, from wherever they are.
func (p *parking) write(w io.Writer, payloads []*[]byte) (written int64, _ error) {
	var buffer []byte
	if p.spool != nil {
		buffer = make([]byte, parkingBuffer)
	}
	for _, payload := range payloads {
		n, err := p.writeOne(w, payload, buffer)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

func (p *parking) writeOne(w io.Writer, payload *[]byte, buffer []byte) (int64, error) {
	if place, parked := p.places[payload]; parked {
		return io.CopyBuffer(struct{ io.Writer }{w}, io.NewSectionReader(p.spool, place.Offset, place.Length), buffer)
	}
	n, err := w.Write(*payload)
	return int64(n), err
}
