package pushdown

import (
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/ioengine"
)

// heldRead is a stripe's hold on a read: its own, or one that it has borrowed.
type heldRead struct {
	*sharedRead
	isOwn bool
}

// start hands st to the disk, which hands it to ready when all that r asks for has been read.
func (sc *scheduler) start(st *stripe, r *request) {
	var pending atomic.Int32
	pending.Store(1)
	arrived := func() {
		if pending.Add(-1) == 0 {
			sc.ready <- st
		}
	}
	st.arriving = r
	s := sc.scan.member.Sharing
	own := s.hold(st, r, func(read *sharedRead) {
		pending.Add(1)
		read.waiting = append(read.waiting, arrived)
	})
	if own != nil {
		st.extent.file.Start(sc.ctx, own.ranges, func(read *ioengine.Read) { s.arrive(own, read) })
	}
	arrived()
}

// hold finds a read for each range of r, and calls await for those that have not finished. It
// returns the read of the ranges that no other has, if there are any, for the caller to start.
func (s *Sharing) hold(st *stripe, r *request, await func(*sharedRead)) *sharedRead {
	s.mu.Lock()
	defer s.mu.Unlock()
	own, first := &sharedRead{extent: st.extent.name, footer: st.extent.footer}, len(st.reads)
	own.ranges = make([]ioengine.Range, 0, len(r.ranges))
	r.from = make([]sharedBlock, len(r.ranges))
	for i, x := range r.ranges {
		b, isListed := s.blocks[sharedRange{own.extent, x.Range}]
		if !isListed {
			b = sharedBlock{own, len(own.ranges)}
			own.ranges = append(own.ranges, x.Range)
		}
		r.from[i] = b
		held := heldRead{b.read, b.read == own}
		if slices.Contains(st.reads[first:], held) {
			continue
		}
		st.reads = append(st.reads, held)
		held.holders++
		if held.read == nil {
			await(b.read)
		}
	}
	if len(own.ranges) == 0 {
		return nil
	}
	r.own = own
	s.list(own)
	return own
}

func (s *Sharing) arrive(r *sharedRead, read *ioengine.Read) {
	s.mu.Lock()
	r.read = read
	if read.Err() != nil {
		s.unlist(r)
	}
	waiting := r.waiting
	r.waiting = nil
	s.mu.Unlock()
	for _, arrived := range waiting {
		arrived()
	}
}

// collect puts what the last request brought where it was asked for. It returns a request for
// what another scan has failed to read, as a cancelled one does.
func (st *stripe) collect() (*request, error) {
	r := st.arriving
	if r == nil {
		return nil, nil
	}
	st.arriving = nil
	if r.own != nil {
		if err := r.own.read.Err(); err != nil {
			return nil, errkind.InFile(st.extent.file.Name(), err)
		}
		r.meterBytes()
	}
	retry := &request{}
	for i, b := range r.from {
		if b.read.read.Err() != nil {
			retry.ranges = append(retry.ranges, r.ranges[i])
			continue
		}
		*r.ranges[i].into = b.read.read.Bytes(b.index)
		r.ranges[i].meter.ranges.Add(1)
	}
	return retry.orNil(), nil
}

// meterBytes shares what the request's own read has fetched among its ranges, by their lengths.
func (r *request) meterBytes() {
	fetched, asked := r.own.read.Fetched(), int64(0)
	for _, x := range r.own.ranges {
		asked += x.Length
	}
	for i, b := range r.from {
		if length := r.ranges[i].Length; b.read == r.own && length > 0 {
			share := int64(float64(fetched) * (float64(length) / float64(asked)))
			r.ranges[i].meter.bytes.Add(share)
			fetched -= share
			asked -= length
		}
	}
}

// release lets go of the blocks of a stripe's sets.
func (sc *scheduler) release(st *stripe) {
	m := sc.scan.member
	m.pass(st.extent.name, st.taken)
	m.release(st.reads)
}
