package spill

import "github.com/scand-db/scand/internal/data/vector"

// Drain hands the rows over in order, in flat batches that take may keep, and closes r. The
// memory of each batch is given back first, so that take can reserve it.
func (r *Rows) Drain(take func(*vector.Batch) error) error {
	defer r.Close()
	if err := r.flush(); err != nil {
		return err
	}
	for i := range r.chunkCount() {
		c := r.removeChunk(i)
		err := r.store.read(c, func(batch *vector.Batch) error {
			if batch != c.batch {
				batch = batch.Clone()
			}
			return take(batch)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Rows) removeChunk(i int) chunk {
	s := r.store
	s.mu.Lock()
	defer s.mu.Unlock()
	c := r.chunks[i]
	r.chunks[i] = chunk{}
	s.held -= c.memory
	s.reservation.Force(s.held)
	return c
}
