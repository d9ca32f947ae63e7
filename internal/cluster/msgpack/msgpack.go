// Package msgpack is MessagePack with the checks that the library lacks. Everything that
// scand decodes from NATS goes through it.
package msgpack

import (
	"bytes"
	"fmt"

	"github.com/vmihailenco/msgpack/v5"
)

// Marshal encodes a message.
func Marshal[T any](message *T) ([]byte, error) {
	var out bytes.Buffer
	e := msgpack.GetEncoder()
	defer msgpack.PutEncoder(e)
	e.Reset(&out)
	e.UseCompactInts(true)
	err := e.Encode(message)
	return out.Bytes(), err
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
	d.Reset(bytes.NewReader(data))
	d.DisallowUnknownFields(strict)
	if err := d.Decode(message); err != nil {
		return fmt.Errorf("a message is malformed, or from a later release: %w", err)
	}
	return nil
}
