package spill

import (
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/sys/errkind"
)

// Quota bounds the temporary files of a process together. A nil one bounds nothing.
type Quota struct {
	limit int64
	used  atomic.Int64
}

// NewQuota returns a quota of so many bytes.
func NewQuota(limit int64) *Quota { return &Quota{limit: limit} }

func (q *Quota) take(bytes int64) error {
	if q == nil {
		return nil
	}
	used := q.used.Add(bytes)
	if used <= q.limit {
		return nil
	}
	q.giveBack(bytes)
	return errkind.Query.Errorf("temporary files have reached their limit of %s (raise --spill-limit or --memory)", humanize.IBytes(uint64(q.limit)))
}

func (q *Quota) giveBack(bytes int64) {
	if q != nil {
		q.used.Add(-bytes)
	}
}
