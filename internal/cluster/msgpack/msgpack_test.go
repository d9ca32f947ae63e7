package msgpack

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"
)

type message struct {
	Number int64     `msgpack:"n"`
	Float  float64   `msgpack:"f"`
	Text   string    `msgpack:"t"`
	Data   []byte    `msgpack:"d"`
	Nested []message `msgpack:"m"`
}

func TestMessagesOfEverySizeClassSurvive(t *testing.T) {
	for _, n := range []int{1, 15, 16, 31, 32, 255, 256, 65535, 65536} {
		sent := message{Number: -int64(n * n), Float: 0.5, Text: strings.Repeat("x", n), Data: make([]byte, n), Nested: make([]message, n)}
		data, err := Marshal(&sent)
		var got message
		if err != nil || Unmarshal(data, &got) != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("size %d does not survive", n)
		}
		if Unmarshal(data[:len(data)-1], &got) == nil {
			t.Errorf("size %d decodes when cut short", n)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, data := range map[string][]byte{
		"claims more":   []byte("\x81\xa1m\xdd\xff\xff\xff\xff"),
		"claims more ":  []byte("\x81\xa1d\xc6\x7f\xff\xff\xff"),
		"levels":        append(bytes.Repeat([]byte("\x81\xa1m\x91"), maxDepth), 0x80),
		"follow":        {0x80, 0x80},
		"type 0xc1":     {0xc1},
		"later release": []byte("\x81\xa1z\x01"),
	} {
		if err := Unmarshal(data, &message{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add([]byte("\x82\xa1n\x05\xa1m\x91\x80"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var m message
		if Unmarshal(data, &m) == nil && len(m.Nested)+len(m.Data)+len(m.Text) > len(data) {
			t.Errorf("%d bytes made %+v", len(data), m)
		}
	})
}

func TestViewsArePartsOfTheMessage(t *testing.T) {
	type viewed struct {
		One  View  `msgpack:"one"`
		Many Views `msgpack:"many"`
		Last int64 `msgpack:"last"`
	}
	sent := viewed{One: View("abc"), Many: Views{[]byte("d"), nil, {}, make([]byte, 70000)}, Last: 7}
	data, err := Marshal(&sent)
	if err != nil {
		t.Fatal(err)
	}
	var got viewed
	if err := Unmarshal(data, &got); err != nil || !reflect.DeepEqual(got, sent) {
		t.Fatalf("the message came back different: %v", err)
	}
	data[bytes.Index(data, sent.One)] = 'x'
	if string(got.One) != "xbc" || cap(got.One) != len(got.One) {
		t.Errorf("the view is %q, with room for %d bytes", got.One, cap(got.One))
	}
}

func TestAMessageIsEncodedAroundItsBytes(t *testing.T) {
	type message struct {
		Kind string `msgpack:"kind"`
		Data View   `msgpack:"data,omitempty"`
	}
	const start = 32
	for _, size := range []int{1, 255, 256, 1 << 16} {
		want := bytes.Repeat([]byte{7}, size)
		data, err := Around(&message{Kind: "a kind"}, "data", append(make([]byte, start), want...), start)
		var got message
		if err := errors.Join(err, Unmarshal(data, &got)); err != nil || got.Kind != "a kind" || !bytes.Equal(got.Data, want) {
			t.Errorf("of %d bytes, %d came back with the kind %q: %v", size, len(got.Data), got.Kind, err)
		}
	}
}
