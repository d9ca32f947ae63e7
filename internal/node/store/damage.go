package store

// Copy is what the store knows of an extent without reading it.
type Copy struct {
	Disk  int    // counted from 1; zero if it is missing
	Fault string // that its last full check found
}

// Recall returns what is known of an extent.
func (s *Store) Recall(folder, id string) Copy {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e := s.find(folder, id); e != nil {
		return Copy{Disk: e.drive + 1, Fault: s.faults[e]}
	}
	return Copy{}
}

// find returns nil for an extent that is missing, or on a disk that has been taken out.
func (s *Store) find(folder, id string) *extent {
	f := s.folders[folder]
	if f == nil || f.extents[id] == nil || s.drives[f.extents[id].drive].isOut() {
		return nil
	}
	return f.extents[id]
}

// FolderOf returns the folder of an extent, or is empty if there is none.
func (s *Store) FolderOf(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	for folder := range s.folders {
		if s.find(folder, id) != nil {
			return folder
		}
	}
	return ""
}

// SetFault remembers the outcome of a check until the extent is retired. The empty text says that it is whole.
func (s *Store) SetFault(folder, id, fault string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.find(folder, id)
	if fault == "" {
		delete(s.faults, e)
	} else if e != nil && !e.retired {
		s.faults[e] = fault
	}
}

// Damaged returns how many extents have a fault.
func (s *Store) Damaged() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.faults)
}
