package grouptable

// assignRuns numbers groups without any table, for as long as the first word never falls
// and the others change only with it. It reports false, and changes nothing that counts,
// at the first batch that breaks this.
func (t *tuples) assignRuns(ids []int64) bool {
	first := t.active[0]
	id, last := int64(t.count-1), first.batch[0]
	if t.count == 0 {
		id = 0
	} else {
		last = first.values[id]
	}
	old := int64(t.count)
	for row, v := range first.batch[:len(ids)] {
		if v < last {
			return false
		}
		var step int64
		if v != last {
			step = 1
		}
		id, last = id+step, v
		ids[row] = id
	}
	t.reserve(int(id + 1 - old))
	for _, s := range t.active {
		if !s.storeRuns(ids, old, s != first) {
			return false
		}
	}
	t.count = int(id + 1)
	for _, s := range t.active {
		s.values = s.values[:t.count]
	}
	return true
}

// storeRuns writes the values of the groups from old on into spare capacity. With check,
// it reports whether every row has the value of its group.
func (s *storedWord) storeRuns(ids []int64, old int64, check bool) bool {
	values, batch := s.values[:cap(s.values)], s.batch[:len(ids)]
	for row := len(ids) - 1; row >= 0 && ids[row] >= old; row-- {
		values[ids[row]] = batch[row]
	}
	for row := 0; check && row < len(ids); row++ {
		if values[ids[row]] != batch[row] {
			return false
		}
	}
	return true
}
