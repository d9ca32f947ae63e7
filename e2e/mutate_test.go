package e2e

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/vmihailenco/msgpack/v5"
)

// mutator damages msgpack messages. Most of its changes keep a message well formed,
// so that it gets past the decoder to the checks behind.
type mutator struct {
	*rand.Rand
	seen map[string][]any // the values that real messages have had under each key
}

// slot is a place in a decoded message.
type slot struct {
	key   string
	value any
	set   func(any)
}

func slotsOf(key string, value any, set func(any)) []slot {
	slots := []slot{{key, value, set}}
	switch v := value.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			slots = append(slots, slotsOf(key, v[key], func(x any) { v[key] = x })...)
		}
	case []any:
		for i := range v {
			slots = append(slots, slotsOf(key+"[]", v[i], func(x any) { v[i] = x })...)
		}
	}
	return slots
}

func (m mutator) learn(message []byte) error {
	var tree any
	err := msgpack.Unmarshal(message, &tree)
	for _, s := range slotsOf("", tree, nil) {
		m.seen[s.key] = append(m.seen[s.key], s.value)
	}
	return err
}

func oneOf[T any](m mutator, choices ...T) T { return choices[m.IntN(len(choices))] }

func (m mutator) mutate(message []byte) ([]byte, error) {
	if m.IntN(12) == 0 {
		return m.garble(message), nil
	}
	var tree any
	if err := msgpack.Unmarshal(message, &tree); err != nil {
		return nil, err
	}
	// A node stores an extent only under an ID that it does not have yet.
	if fields, ok := tree.(map[string]any); ok && fields["id"] != nil && m.IntN(2) == 0 {
		fields["id"] = fmt.Sprintf("%016x-%016x", m.Uint64(), m.Uint64())
	}
	slots := slotsOf("", tree, func(x any) { tree = x })
	for range oneOf(m, 1, 1, 1, 2, 3) {
		s := oneOf(m, slots...)
		s.set(m.replacement(s))
	}
	var out bytes.Buffer
	err := msgpack.NewEncoder(&out).SetSortMapKeys(true).Encode(tree)
	return out.Bytes(), err
}

func (m mutator) replacement(s slot) any {
	if peers := m.seen[s.key]; len(peers) > 0 && m.IntN(2) == 0 {
		return oneOf(m, peers...)
	}
	if m.IntN(10) == 0 {
		return nil
	}
	switch v := s.value.(type) {
	case map[string]any:
		v = maps.Clone(v)
		key := oneOf(m, slices.Sorted(maps.Keys(m.seen))...)
		v[key] = oneOf(m, m.seen[key]...)
		return oneOf(m, v, map[string]any{}, m.nest(v))
	case []any:
		return oneOf(m, v[:len(v)/2], v[min(1, len(v)):], slices.Repeat(v, oneOf(m, 2, 50)), append(slices.Clone(v), nil))
	case []byte:
		return m.garble(v)
	case string:
		return oneOf(m, "", "../../"+v, v+"/../../../escaped", "*", ">", v+" x\r\n", "\x00\xff", strings.Repeat(v+"%", 500), string(m.garble([]byte(v))))
	case bool:
		return !v
	case float32, float64:
		return oneOf(m, math.NaN(), math.Inf(1), -1, 2)
	default:
		return oneOf(m, -2, -1, 0, 1, 2, m.Int64N(40), 255, 1<<16+1, 1<<24, math.MaxInt32, 1<<32, 1<<40, math.MaxInt64, math.MinInt64)
	}
}

// nest makes an expression its own argument, to a depth on either side of the limit.
func (m mutator) nest(e map[string]any) map[string]any {
	for range oneOf(m, 1, 900, 5000) {
		e = map[string]any{"op": "not", "type": e["type"], "args": []any{e}}
	}
	return e
}

func (m mutator) garble(data []byte) []byte {
	at := m.IntN(len(data) + 1)
	head, tail := data[:at], data[min(at+1, len(data)):]
	// 0xdd, 0xdf and 0xc6 begin an array, a map and bytes, here of 4 GiB; 0x91 nests an array.
	claim := []byte{oneOf[byte](m, 0xdd, 0xdf, 0xc6), 0xff, 0xff, 0xff, 0xff}
	return slices.Concat(head, oneOf(m, nil, []byte{byte(m.Uint32())}, []byte{0xff}, claim, bytes.Repeat([]byte{0x91}, 100_000)), oneOf(m, tail, tail, nil))
}
