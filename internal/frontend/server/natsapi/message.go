package natsapi

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
)

// message is a whole answer, or with one field a step of a stream.
type message struct {
	Columns []jsonwire.Column `json:"columns,omitempty" msgpack:"columns,omitempty"`
	Rows    encoded           `json:"rows,omitempty" msgpack:"rows,omitempty"`
	Done    *jsonwire.Done    `json:"done,omitempty" msgpack:"done,omitempty"`
	Error   *errcode.Error    `json:"error,omitempty" msgpack:"-"`
}

// encoded is a value that is in its message's format already.
type encoded []byte

func (e encoded) MarshalJSON() ([]byte, error) { return e, nil }

func (e encoded) MarshalMsgpack() ([]byte, error) { return e, nil }

// format is a way to encode messages.
type format interface {
	// row appends a row to those before it.
	row(dst []byte, b *vector.Batch, row int) []byte
	// array encloses some rows.
	array(rows []byte, count int) encoded
	message(*message) ([]byte, error)
}

// page gathers rows for one message.
type page struct {
	format format
	data   []byte
	count  int
}

// fill adds rows, and calls full whenever the page has reached a size.
func (p *page) fill(b *vector.Batch, size int, full func() error) error {
	for row := range b.Rows {
		p.data, p.count = p.format.row(p.data, b, row), p.count+1
		if len(p.data) < size {
			continue
		}
		if err := full(); err != nil {
			return err
		}
	}
	return nil
}

// take empties the page.
func (p *page) take() encoded {
	rows := p.format.array(p.data, p.count)
	p.data, p.count = p.data[:0], 0
	return rows
}
