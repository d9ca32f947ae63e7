package server

import (
	"maps"
	"sync"
	"time"
)

// expirySchedule has when each folder is next looked at. It lacks those that were found not to age.
type expirySchedule struct {
	mu   sync.Mutex
	next map[string]time.Time
}

func (s *expirySchedule) set(folder string, at time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = map[string]time.Time{}
	}
	if earlier, ok := s.next[folder]; !ok || at.Before(earlier) {
		s.next[folder] = at
	}
}

// take removes the folders that are due.
func (s *expirySchedule) take(now time.Time) (folders []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.next, func(folder string, at time.Time) bool {
		if at.After(now) {
			return false
		}
		folders = append(folders, folder)
		return true
	})
	return folders
}
