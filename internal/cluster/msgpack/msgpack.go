// Package msgpack is MessagePack with the checks that the library lacks. Everything that
// scand decodes from NATS goes through it.
package msgpack

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"github.com/vmihailenco/msgpack/v5"
)

// maxSpare is the largest buffer that is kept for the next message.
const maxSpare = 4 << 20

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Borrow returns an empty buffer for messages.
func Borrow() *bytes.Buffer { return buffers.Get().(*bytes.Buffer) }

// Return takes back what Borrow has given.
func Return(buffer *bytes.Buffer) {
	buffer.Reset()
	if buffer.Cap() <= maxSpare {
		buffers.Put(buffer)
	}
}

// Marshal encodes a message.
func Marshal[T any](message *T) ([]byte, error) {
	out := Borrow()
	defer Return(out)
	if err := Append(out, message); err != nil {
		return nil, err
	}
	return bytes.Clone(out.Bytes()), nil
}

// Around encodes a struct of under 15 fields with one more, which has the bytes of buffer from
// start on. It does not copy those, and overwrites some before them, which must be enough.
func Around[T any](message *T, field string, buffer []byte, start int) ([]byte, error) {
	out := Borrow()
	defer Return(out)
	if err := Append(out, message); err != nil {
		return nil, err
	}
	out.Bytes()[0]++ // a short map starts with the number of its fields
	e := msgpack.GetEncoder()
	defer msgpack.PutEncoder(e)
	e.Reset(out)
	if err := errors.Join(e.EncodeString(field), e.EncodeBytesLen(len(buffer)-start)); err != nil {
		return nil, err
	}
	whole := buffer[start-out.Len():]
	copy(whole, out.Bytes())
	return whole, nil
}

// Append encodes a message onto the end of out.
func Append[T any](out *bytes.Buffer, message *T) error {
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
