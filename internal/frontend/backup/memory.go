package backup

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

var errTooManyExtents = errors.New("there are too many extents for one backup; spread the tables over several folders")

// listSize is the size of a manifest, or of some of its tables, in bytes.
type listSize struct{ encoded, decoded int64 }

// sizeOf gives a decoded size of zero for a list that cannot be decoded.
func sizeOf(data []byte) listSize {
	return listSize{encoded: int64(len(data)), decoded: int64(msgpack.Swelling(data))}
}

// reserveFor makes room for work on a list of extents, which is held whole and copied on its way to
// or from the catalog. The room is kept until Close. Lists may have half of the pool.
func (r *Repository) reserveFor(list listSize) error {
	need := 3*list.encoded + 2*list.decoded
	if need > r.memoryLimit/2 {
		return fmt.Errorf("out of memory: the list of the backup's extents takes %s, so --memory must be over %s",
			humanize.IBytes(uint64(need)), humanize.IBytes(uint64(2*need)))
	}
	r.lists.Force(max(need, r.lists.Size()))
	return nil
}

// admit adds a table to the run's list, before any of it is fetched. One that does not fit leaves room for the others.
func (b *run) admit(t *savedTable) error {
	data, err := msgpack.Marshal(t)
	if err != nil {
		return err
	}
	table := sizeOf(data)
	total := listSize{encoded: b.listed.encoded + table.encoded, decoded: b.listed.decoded + table.decoded}
	if table.decoded == 0 || total.decoded > msgpack.MaxSwelling {
		return errTooManyExtents
	}
	// The manifest also gains a checksum for each extent, and the next run must be able to read it.
	total.encoded += int64(len(t.Extents)) * sha256.Size
	if err := b.reserveFor(total); err != nil {
		return err
	}
	b.listed = total
	return nil
}
