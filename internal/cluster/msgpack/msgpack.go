// Package msgpack is MessagePack with the checks that the library lacks. Everything that
// scand decodes from NATS goes through it.
package msgpack

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/vmihailenco/msgpack/v5"
)

// maxSpare is the largest buffer that is kept for the next message.
const maxSpare = 4 << 20

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Marshal encodes a message.
func Marshal[T any](message *T) (data []byte, err error) {
	err = Lend(message, func(lent []byte) error {
		data = bytes.Clone(lent)
		return nil
	})
	return data, err
}

// Lend encodes a message into bytes that are valid during a call of use.
func Lend[T any](message *T, use func(data []byte) error) error {
	out := buffers.Get().(*bytes.Buffer)
	defer func() {
		out.Reset()
		if out.Cap() <= maxSpare {
			buffers.Put(out)
		}
	}()
	if err := encode(out, message); err != nil {
		return err
	}
	return use(out.Bytes())
}

func encode[T any](out *bytes.Buffer, message *T) error {
	e := msgpack.GetEncoder()
	defer msgpack.PutEncoder(e)
	e.Reset(out)
	e.UseCompactInts(true)
	return e.Encode(message)
}

// Unmarshal decodes a message. A field that T lacks is an error: it comes from a
// later release, and to ignore it could give a wrong answer or lose data. Integer
// fields of T must have 64 bits, since the library wraps what does not fit.
func Unmarshal[T any](data []byte, message *T) error { return decode(data, message, true) }

// Peek decodes only the fields that T has.
func Peek[T any](data []byte, message *T) error { return decode(data, message, false) }

func decode[T any](data []byte, message *T, strict bool) error {
	if _, err := check(data); err != nil {
		return fmt.Errorf("malformed message: %w", err)
	}
	d := msgpack.GetDecoder()
	defer msgpack.PutDecoder(d)
	r := &reader{data: data}
	r.Reset(data)
	d.Reset(r)
	d.DisallowUnknownFields(strict)
	if err := d.Decode(message); err != nil {
		return fmt.Errorf("a message is malformed, or from a later release: %w", err)
	}
	return nil
}
