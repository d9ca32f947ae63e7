package msgpack

import (
	"errors"
	"fmt"
)

const (
	// maxDepth admits an expression 1,000 deep, at two containers a level.
	maxDepth = 2100
	// maxValues bounds what a message can make the decoder allocate, since a value
	// of one byte may become a struct. It admits an IN list of 200,000 constants.
	maxValues = 1 << 23
	// valueBytes is about what a decoded value takes.
	valueBytes = 64
	// MaxSwelling is the most that Swelling returns.
	MaxSwelling = maxValues * valueBytes
)

var errTruncated = errors.New("it claims more than it holds")

// Swelling estimates how much more memory a message takes once it is decoded.
func Swelling(data []byte) int {
	values, _ := check(data) // one that fails is never decoded
	return values * valueBytes
}

// FirstSize returns the bytes of the first of some messages.
func FirstSize(data []byte) (int, error) {
	_, rest, err := walk(data)
	return len(data) - len(rest), err
}

// check counts the values of a message.
func check(data []byte) (values int, _ error) {
	values, rest, err := walk(data)
	if len(rest) > 0 {
		return 0, errors.New("bytes follow its end")
	}
	return values, err
}

// walk goes through the first message without allocating for what it claims.
func walk(data []byte) (values int, rest []byte, _ error) {
	open := make([]int, 1, 16) // values still to come in each enclosing container
	open[0] = 1
	for len(open) > 0 {
		last := len(open) - 1
		if open[last] == 0 {
			open = open[:last]
			continue
		}
		open[last]--
		size, children, err := measure(data)
		if err != nil {
			return 0, nil, err
		}
		data, values = data[size:], values+children
		if children > 0 {
			open = append(open, children)
		}
		if len(open) > maxDepth || values > maxValues {
			return 0, nil, fmt.Errorf("it has over %d levels or %d values", maxDepth, maxValues)
		}
	}
	return values, data, nil
}

// shape describes the values that start with one of the codes from 0xc0 to 0xdf.
type shape struct {
	fixed    int // bytes, with the code and the count
	count    int // bytes of a count that follows the code
	children int // values for each unit of the count; if none, it counts bytes
}

var shapes = [32]shape{
	0x00: {1, 0, 0}, 0x02: {1, 0, 0}, 0x03: {1, 0, 0}, // nil, false, true
	0x04: {2, 1, 0}, 0x05: {3, 2, 0}, 0x06: {5, 4, 0}, // bytes
	0x0a: {5, 0, 0}, 0x0b: {9, 0, 0}, // floats
	0x0c: {2, 0, 0}, 0x0d: {3, 0, 0}, 0x0e: {5, 0, 0}, 0x0f: {9, 0, 0}, // unsigned
	0x10: {2, 0, 0}, 0x11: {3, 0, 0}, 0x12: {5, 0, 0}, 0x13: {9, 0, 0}, // signed
	0x19: {2, 1, 0}, 0x1a: {3, 2, 0}, 0x1b: {5, 4, 0}, // strings
	0x1c: {3, 2, 1}, 0x1d: {5, 4, 1}, // arrays
	0x1e: {3, 2, 2}, 0x1f: {5, 4, 2}, // maps
}

// measure returns the bytes of the first value, without those of the values that it
// contains, and the number of these.
func measure(data []byte) (size, children int, err error) {
	if len(data) == 0 {
		return 0, 0, errTruncated
	}
	switch code := int(data[0]); {
	case code < 0x80 || code >= 0xe0:
		size = 1
	case code < 0x90:
		size, children = 1, 2*(code&0x0f)
	case code < 0xa0:
		size, children = 1, code&0x0f
	case code < 0xc0:
		size = 1 + code&0x1f
	case shapes[code-0xc0].fixed == 0:
		return 0, 0, fmt.Errorf("it uses the type %#x", code)
	default:
		size, children = shapes[code-0xc0].measure(data)
	}
	if size+children > len(data) {
		return 0, 0, errTruncated
	}
	return size, children, nil
}

func (s shape) measure(data []byte) (size, children int) {
	n := 0
	for _, b := range data[1:min(1+s.count, len(data))] {
		n = n<<8 | int(b)
	}
	if s.children == 0 {
		return s.fixed + n, 0
	}
	return s.fixed, n * s.children
}
