package catalog

import (
	"maps"
	"sync"
	"time"
)

// latelyTime is how long a mark of lately lasts.
const latelyTime = time.Second

// lately is the keys of the records of which something has just been seen.
type lately struct {
	mu     sync.Mutex
	until  map[string]time.Time
	pruned time.Time
}

func (l *lately) has(key string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Now().Before(l.until[key])
}

func (l *lately) mark(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.until == nil {
		l.until = map[string]time.Time{}
	}
	now := time.Now()
	if now.Sub(l.pruned) > latelyTime {
		maps.DeleteFunc(l.until, func(_ string, until time.Time) bool { return until.Before(now) })
		l.pruned = now
	}
	l.until[key] = now.Add(latelyTime)
}

// IsCrowded reports whether other processes have lately been seen to write to a table.
func (c *Catalog) IsCrowded(t *Table) bool { return c.crowded.has(folderKey(t.Folder)) }

// NoteCommit takes a commit that a node has made for this process, and whether it met other writers.
func (c *Catalog) NoteCommit(t *Table, isCrowded bool) {
	c.committed.mark(folderKey(t.Folder))
	if isCrowded {
		c.crowded.mark(folderKey(t.Folder))
	}
}
