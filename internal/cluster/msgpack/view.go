package msgpack

import (
	"bytes"
	"io"

	"github.com/vmihailenco/msgpack/v5"
)

// View is bytes that are decoded without a copy. They are a part of the encoded message.
type View []byte

// Raw is a message that is already encoded.
type Raw = msgpack.RawMessage

// Views is a list of View.
type Views [][]byte

// reader is what Unmarshal decodes from.
type reader struct {
	bytes.Reader
	data []byte
}

// DecodeMsgpack implements msgpack.CustomDecoder.
func (v *View) DecodeMsgpack(d *msgpack.Decoder) error {
	r, ok := d.Buffered().(*reader)
	if !ok {
		return d.Decode((*[]byte)(v))
	}
	n, err := d.DecodeBytesLen()
	if err != nil || n < 0 {
		return err
	}
	at := len(r.data) - r.Len()
	*v = r.data[at : at+n : at+n] // check has seen that they are there
	_, err = r.Seek(int64(n), io.SeekCurrent)
	return err
}

// DecodeMsgpack implements msgpack.CustomDecoder.
func (v *Views) DecodeMsgpack(d *msgpack.Decoder) error {
	n, err := d.DecodeArrayLen()
	*v = nil
	for i := 0; i < n && err == nil; i++ {
		var one View
		err = one.DecodeMsgpack(d)
		*v = append(*v, one)
	}
	return err
}
