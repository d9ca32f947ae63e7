package parquet

import (
	"fmt"
	"io"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

// A batch may pass its bytes by one of so many steps.
const stepsPerBatch = 8

// Choice is a column to read.
type Choice struct {
	Column int
	// Exact makes a column with nanoseconds text, which keeps them.
	Exact bool
	// Rich gives the rich type in place of the basic one. It excludes Exact.
	Rich bool
}

// Reader reads some columns of a file, from its first row to its last. It is for one goroutine.
type Reader struct {
	file      *File
	columns   []*assembler // of which a flat column uses only the leaf
	types     []types.Type
	group     int   // the next
	left      int64 // rows of the current group
	row, end  int64 // the numbers of the next row, and of the one after the last
	memory    *account
	counted   int64 // the bytes of the batch that refill has filled, as the account has them
	textBytes []int // of each column in the last batch, which the next is likely to match
}

// NewReader returns a reader of the chosen columns.
func (f *File) NewReader(choices []Choice) (*Reader, error) {
	return f.newReader(choices, f.memory)
}

// newGroupReader returns a reader of one row group, given the number of its first row. It has an
// account of its own, which the caller must release, so several can read a file at once.
func (f *File) newGroupReader(group int, first int64, choices []Choice) (*Reader, error) {
	r, err := f.newReader(choices, newAccount(f.memory.Options))
	if err == nil {
		r.group, r.row, r.end = group, first, first+f.groups[group].NumRows
	}
	return r, err
}

func (f *File) newReader(choices []Choice, a *account) (*Reader, error) {
	r, shared := &Reader{file: f, end: f.Rows, memory: a, textBytes: make([]int, len(choices))}, &scratch{account: a}
	for _, choice := range choices {
		c := f.Columns[choice.Column]
		if c.node.unsupported != nil {
			return nil, fmt.Errorf("column %q: %w", c.Name, c.node.unsupported)
		}
		if choice.Rich {
			c.Type, c.node = c.Rich, c.rich
		} else if choice.Exact && c.HasNanos {
			c.Type = types.Of(types.Text)
		}
		r.types = append(r.types, c.Type)
		r.columns = append(r.columns, &assembler{root: c.node, leaves: appendLeaves(nil, c.node, c.Type.Kind == types.Text, shared)})
	}
	return r, nil
}

func appendLeaves(dst []*leaf, n *node, exact bool, shared *scratch) []*leaf {
	for _, child := range n.children {
		dst = appendLeaves(dst, child, exact, shared)
	}
	if n.children != nil {
		return dst
	}
	l := &leaf{node: n, sql: n.logical.sql, pages: pages{scratch: shared}}
	if exact && n.logical.instant != nil {
		l.sql = types.Of(types.Text)
	}
	return append(dst, l)
}

// HasNanos reports whether the timestamps read so far for choice i were finer than microseconds.
func (r *Reader) HasNanos(i int) bool {
	asJSON := !r.columns[i].root.isFlat() && !r.types[i].IsNested()
	return !asJSON && slices.ContainsFunc(r.columns[i].leaves, func(l *leaf) bool { return l.hasNanos })
}

// EscapedText reports whether choice i has had text that was escaped to keep it apart from bytes that are not text.
func (r *Reader) EscapedText(i int) bool {
	return slices.ContainsFunc(r.columns[i].leaves, func(l *leaf) bool { return l.escapedText })
}

// NewBatch returns an empty batch of the chosen columns.
func (r *Reader) NewBatch() *vector.Batch { return vector.NewBatch(r.types) }

// Read resets b, which has as many columns as were chosen, to up to so many rows, and fewer once
// they have taken about so many bytes. It returns io.EOF after the last.
func (r *Reader) Read(b *vector.Batch, rows, bytes int) error {
	b.Rows = 0
	for i, v := range b.Columns {
		v.Reset(r.types[i])
		if likely := min(bytes, r.textBytes[i]); cap(v.Data) < likely {
			v.Data = hugepage.Make[byte](likely * 9 / 8)[:0]
		}
	}
	b.Reserve(int(min(int64(rows), r.end-r.row)))
	if err := r.fill(b, rows, bytes); err != nil {
		return err
	}
	for i, v := range b.Columns {
		r.textBytes[i] = len(v.Data)
	}
	return nil
}

// refill is Read into one small batch, whose memory it accounts for.
func (r *Reader) refill(b *vector.Batch) error {
	b.Reset()
	if err := r.fill(b, vector.Size, batchBytes); err != nil {
		return err
	}
	r.memory.recount(&r.counted, b.Footprint())
	return r.memory.expect(0)
}

func (r *Reader) fill(b *vector.Batch, rows, bytes int) (err error) {
	defer recoverAsDamaged(&err)
	// Once memory has been reclaimed, the bytes that were asked for are too many.
	for r.memory.reclaimed = false; b.Rows < rows && b.Size() < bytes && r.row < r.end && !r.memory.reclaimed; {
		for r.left == 0 {
			if err := r.startGroup(); err != nil {
				return err
			}
		}
		if err := r.step(b, int(min(int64(rows-b.Rows), r.left)), bytes/stepsPerBatch); err != nil {
			return err
		}
	}
	if b.Rows == 0 {
		return io.EOF
	}
	return nil
}

func (r *Reader) startGroup() error {
	group := &r.file.groups[r.group]
	r.group, r.left = r.group+1, group.NumRows
	for _, c := range r.columns {
		for i := 0; i < len(c.leaves) && r.left > 0; i++ {
			if err := c.leaves[i].start(r.file, group); err != nil {
				return r.pageError(c, err)
			}
		}
	}
	return nil
}

// step reads up to n rows: no more than every flat column has in its page, or than may take so many bytes.
func (r *Reader) step(dst *vector.Batch, n, bytes int) error {
	longest := 1
	for _, c := range r.columns {
		l := c.leaves[0]
		if !c.root.isFlat() {
			n = min(n, 16)
		} else if err := l.need(); err != nil {
			return r.pageError(c, err)
		} else {
			n, longest = min(n, len(l.selection)-l.at), longest+l.values.longest
		}
	}
	n = min(n, max(1, bytes/longest))
	for i, c := range r.columns {
		l := c.leaves[0]
		if c.root.isFlat() {
			l.appendTo(dst.Columns[i], n)
			continue
		}
		for range n {
			if err := c.appendRow(dst.Columns[i]); err != nil {
				return r.pageError(c, err)
			}
		}
	}
	dst.Rows, r.row, r.left = dst.Rows+n, r.row+int64(n), r.left-int64(n)
	return nil
}

func (r *Reader) pageError(c *assembler, err error) error {
	return fmt.Errorf("column %q, in the page with row %d: %w", c.root.name, r.row+1, err)
}
