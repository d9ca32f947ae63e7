package ingest

import (
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
)

// parquetChunk is rows of a Parquet file, in the file's types.
type parquetChunk struct {
	file  *parquetFile
	batch *vector.Batch
	first int // the number of its first row in the file
	text  []byte
}

func (c *parquetChunk) rows() int { return c.batch.Rows }

func (c *parquetChunk) fill(dst *vector.Batch, bad faultFunc) error {
	defer padWithNulls(dst)
	if c.copyRows(dst, 0, c.batch.Rows) == nil {
		return nil
	}
	for row := range c.batch.Rows {
		if err := c.copyRows(dst, row, row+1); err != nil {
			if err := bad(c.first+row, c.record(row), err); err != nil {
				return err
			}
		}
	}
	return nil
}

// copyRows appends all of the rows from from up to to, or none. A value of another type goes through its text.
func (c *parquetChunk) copyRows(dst *vector.Batch, from, to int) error {
	for i, target := range c.file.targets {
		src, v := c.batch.Columns[i], dst.Columns[target]
		if holds(v.Type, src.Type) {
			v.AppendRange(src, from, to)
			continue
		}
		for row := from; row < to; row++ {
			if src.IsNull(row) {
				v.AppendNull()
				continue
			}
			c.text = literal.Format(c.text[:0], src, row)
			if err := c.convert(v, src.Type, &c.file.readings[target]); err != nil {
				dropPartialRow(dst)
				return &columnError{c.file.columns[target].Name, err}
			}
		}
	}
	dst.Rows += to - from
	return nil
}

func (c *parquetChunk) convert(v *vector.Vector, from types.Type, r *reading) error {
	if from.Kind == types.Text {
		return r.appendString(v, c.text)
	}
	return literal.AppendExact(v, c.text)
}

// holds reports whether every value of type narrow is, as it is held, one of type wide.
func holds(wide, narrow types.Type) bool {
	return wide == narrow || wide.Kind == types.BigInt && narrow.Kind == types.Integer ||
		wide.Kind == types.Decimal && narrow.Kind == types.Decimal && wide.Scale == narrow.Scale && wide.Precision >= narrow.Precision
}

// record spells a row as JSON.
func (c *parquetChunk) record(row int) []byte {
	text, separator := []byte{}, byte('{')
	for i, target := range c.file.targets {
		text = append(render.AppendJSONString(append(text, separator), []byte(c.file.columns[target].Name)), ':')
		text, separator = render.AppendJSON(text, c.batch.Columns[i], row), ','
	}
	return append(text, '}')
}

func (c *parquetChunk) survey(faultFunc) (findings []finding, _ error) {
	p := newProber(c.file.source.options)
	for i, target := range c.file.targets {
		if !c.file.pass.disputed[target] {
			continue
		}
		f, v := finding{name: c.file.columns[target].Name}, c.batch.Columns[i]
		for row := 0; row < c.batch.Rows && f.texts == 0; row++ {
			if !v.IsNull(row) {
				c.text = literal.Format(c.text[:0], v, row)
				p.addBare(&f.guess, c.text, c.first+row)
			}
		}
		findings = append(findings, f)
	}
	return findings, nil
}
