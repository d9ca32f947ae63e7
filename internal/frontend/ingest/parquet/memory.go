package parquet

import (
	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// minMemory is granted whatever the pool has left, so that a small file can always be read.
	minMemory = 8 << 20
	// maxSlack is the unused capacity that a buffer may keep, beyond as much as it holds.
	maxSlack = 2 << 20
)

// Options say how a file is read.
type Options struct {
	// Pool is where the footer and the pages are reserved before they are read.
	Pool *memory.Pool
	// Reclaim, unless nil, has the rest of the load give back what it can spare.
	Reclaim func()
	// BinaryAsText makes the rich type of unmarked bytes VARCHAR.
	BinaryAsText bool
}

// account is what an open file holds.
type account struct {
	Options
	reservation *memory.Reservation
	held        int64
	reclaimed   bool // Reclaim has been called
}

func newAccount(o Options) *account {
	return &account{Options: o, reservation: o.Pool.Reserve("a Parquet file")}
}

// expect reserves more bytes than are held, until the next call.
func (a *account) expect(more int64) error {
	total := a.held + more
	if total <= minMemory {
		a.reservation.Force(total)
		return nil
	}
	err := a.reservation.Resize(total)
	if err != nil && a.Reclaim != nil {
		a.Reclaim()
		a.reclaimed = true
		err = a.reservation.Resize(total)
	}
	if err == nil {
		return nil
	}
	kind, _ := errkind.Of(err)
	used, _ := a.Pool.Used()
	return kind.Errorf("out of memory: the footer and a page of each column need at least %s, and --memory leaves %s (raise it, or write the file with smaller pages)",
		humanize.IBytes(uint64(total)), humanize.IBytes(uint64(max(0, a.Pool.Limit()-used+a.reservation.Size()))))
}

// resize makes a buffer n bytes long, without keeping its content.
func (a *account) resize(buffer *[]byte, n int) error {
	if n > cap(*buffer) || cap(*buffer) > 2*n+maxSlack {
		a.held -= int64(cap(*buffer))
		*buffer = nil
		size := n + n/32 // the next page is likely to be about as large
		if err := a.expect(int64(size)); err != nil {
			return err
		}
		*buffer = make([]byte, size)
		a.held += int64(size)
	}
	*buffer = (*buffer)[:n]
	return nil
}

// recount sets one part of what is held, whose last size is in counted.
func (a *account) recount(counted *int64, bytes int) {
	a.held += int64(bytes) - *counted
	*counted = int64(bytes)
}

// scratch is what the columns of a file share, since each page is decoded whole before the next is read.
type scratch struct {
	*account
	header, stored, plain []byte
	physical              physicalValues
	physicalBytes         int64
}
