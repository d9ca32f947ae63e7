package pushdown

// Reading a column only for the block sets that still have rows saves nothing if they all do.
// A stripe then reads all its blocks at once, and filters each set just before it emits it. So a
// block is opened once, and is still in the cache when its rows are decoded.

// trustedSurvivors is how many sets in a row must have kept some rows. The sets that are then
// read in vain are at most a tenth of those that survive, if survival is a matter of chance.
const trustedSurvivors = 4

// noteProgress follows a predicate that has been applied to a set.
func (s *Scan) noteProgress(set *blockSet) {
	switch {
	case set.count == 0:
		s.survivors.Store(0)
	case len(set.pending) == 0:
		s.survivors.Add(1)
	}
}

// expectsSurvivors is false for a top-k, whose cutoff empties ever more sets.
func (s *Scan) expectsSurvivors() bool {
	return s.cutoff == nil && s.survivors.Load() >= trustedSurvivors
}

// allBlocks asks for those that the stripe's predicates and outputs may yet need.
func (s *Scan) allBlocks(st *stripe) *request {
	r := &request{}
	for _, set := range st.sets {
		for _, p := range set.pending {
			r.meter = &p.meter
			r.addOperands(set, p)
		}
		if !s.summarisesRows(set, len(set.pending) > 0 || set.count < set.Rows) {
			r.meter = &s.meters.project
			r.addBlocks(set, set.outputs.inputs)
		}
	}
	return r.orNil()
}

// filterAlone applies the pending predicates of a set whose blocks have all been read.
func (w *worker) filterAlone(set *blockSet) error {
	_, err := w.filter(&stripe{sets: []*blockSet{set}, phase: readingAll})
	return err
}
