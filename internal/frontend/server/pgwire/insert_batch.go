package pgwire

import (
	"slices"
	"strconv"

	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	// The pending INSERTs take at most maxBatch, which is some thousands of rows, and a share of the memory.
	maxBatch   = 8 << 20
	batchShare = 32
	// maxHeldAnswers bounds the output that waits for them.
	maxHeldAnswers = 512 << 10
)

// insertBatch turns a run of one INSERT … VALUES with different parameters into one
// statement.
//
// The answers to pending INSERTs are in the output already, which is not flushed meanwhile.
// If they fail, the output is cut back, and the first of them gets the error.
type insertBatch struct {
	origin
	merged  *sql.Insert // nil if none is pending
	size    int64
	answers int // where they start in the output
}

func (b *insertBatch) isPending() bool { return b.merged != nil }

// batchable returns a portal's INSERT, if its rows depend on no table.
func batchable(p *portal) *sql.Insert {
	insert, ok := p.statement.(*sql.Insert)
	if !ok || insert.Query != nil || p.spent {
		return nil
	}
	reads := false
	for _, row := range insert.Rows {
		for _, value := range row {
			sql.Walk(value, func(e sql.Expr) {
				_, isSubquery := e.(*sql.Subquery)
				reads = reads || isSubquery
			})
		}
	}
	if reads {
		return nil
	}
	return insert
}

func (c *conn) addInsert(p *portal, insert *sql.Insert) (err error) {
	b := &c.inserts
	switch {
	case !mayFollow(c.implicit.table, insert):
		err = c.commitImplicit()
	case b.text != p.text, b.size+p.size > min(maxBatch, c.server.sessions.Engine().Pool().Limit()/batchShare):
		err = c.writeInserts()
	}
	if err == nil {
		err = c.hold(p.size)
	}
	if err != nil {
		return err
	}
	c.implicit.table = tableWrittenBy(insert)
	b.size += p.size
	if b.isPending() {
		b.merged.Rows = append(b.merged.Rows, insert.Rows...)
	} else {
		merged := *insert
		merged.Rows = slices.Clip(insert.Rows)
		b.merged = &merged
		b.origin = p.origin
		b.answers = len(c.out)
	}
	p.spent = true
	if err := c.announce(p, nil); err != nil {
		return err
	}
	c.complete("INSERT 0 " + strconv.Itoa(len(insert.Rows)))
	return nil
}

// writeInserts runs the pending INSERTs, in a transaction that more can join.
func (c *conn) writeInserts() error {
	if !c.inserts.isPending() {
		return nil
	}
	if err := c.beginImplicit(); err != nil {
		c.out = c.out[:c.inserts.answers]
		return err
	}
	return c.runPending()
}

func (c *conn) runPending() error {
	b := &c.inserts
	if !b.isPending() {
		return nil
	}
	err := c.runQuietly(b.merged)
	if err != nil {
		c.out = c.out[:b.answers]
	}
	err = b.locate(err)
	c.dropPending()
	return err
}

func (c *conn) dropPending() {
	c.release(c.inserts.size)
	c.inserts = insertBatch{}
}
