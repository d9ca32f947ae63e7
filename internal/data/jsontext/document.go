package jsontext

import "bytes"

// This file has the operations on whole values. Some take more than linear time, and so tell
// a function, spend, of the bytes that they are about to read. It may end them by a panic.

// member returns the value of an object's first member with a key, which has its quotes.
func member(object, quoted []byte, spend func(int)) []byte {
	spend(len(object))
	return Step{Key: string(AppendUnquoted(nil, quoted))}.Find(object)
}

// AppendPatched appends a value with a patch applied, as RFC 7396 defines. The target may be
// missing. The members that the patch leaves alone come first. It stops once dst has passed limit bytes.
func AppendPatched(dst, target, patch []byte, limit int, spend func(int)) []byte {
	if KindOf(patch) != Object {
		return AppendCompact(dst, patch)
	}
	if KindOf(target) != Object {
		target = nil
	}
	dst = append(dst, '{')
	for c := Enter(target); c.Next(); {
		if len(member(patch, c.Key, spend)) == 0 {
			dst = append(appendRequoted(dst, c.Key), ':')
			dst = append(AppendCompact(dst, c.Value), ',')
		}
	}
	for c := Enter(patch); c.Next() && len(dst) <= limit; {
		spend(len(c.Value))
		if KindOf(c.Value) != Null {
			dst = append(appendRequoted(dst, c.Key), ':')
			dst = append(AppendPatched(dst, member(target, c.Key, spend), c.Value, limit, spend), ',')
		}
	}
	return closeWith(dst, '}')
}

// closeWith puts a bracket in place of the comma after the last item.
func closeWith(dst []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(dst, []byte{','}), bracket)
}

// Contains reports whether whole, or any value inside it, has all that part has.
func Contains(whole, part []byte, spend func(int)) bool {
	if covers(whole, part, spend) {
		return true
	}
	for c := Enter(whole); c.Next(); {
		if Contains(c.Value, part, spend) {
			return true
		}
	}
	return false
}

func covers(whole, part []byte, spend func(int)) bool {
	spend(len(whole) + len(part))
	kind := KindOf(whole)
	switch {
	case kind != KindOf(part):
		return false
	case kind < Array:
		return spellSame(whole, part)
	}
	for wanted := Enter(part); wanted.Next(); {
		found := kind == Object && covers(member(whole, wanted.Key, spend), wanted.Value, spend)
		for c := Enter(whole); kind == Array && !found && c.Next(); {
			found = covers(c.Value, wanted.Value, spend)
		}
		if !found {
			return kind == Object && spellSame(whole, part) // one that repeats a key still contains itself
		}
	}
	return true
}

func spellSame(a, b []byte) bool {
	var first, second [64]byte
	return bytes.Equal(AppendCompact(first[:0], a), AppendCompact(second[:0], b))
}

// AppendIndented appends compact text with an item on each line. It stops once dst has passed limit bytes.
func AppendIndented(dst, compact []byte, limit int) []byte {
	const indent = "    "
	depth := 0
	newLine := func() {
		dst = append(dst, '\n')
		for range depth {
			dst = append(dst, indent...)
		}
	}
	for at := 0; at < len(compact) && len(dst) <= limit; {
		b, end := compact[at], at+1
		switch next := byteAt(compact, end); {
		case b == '"':
			end = skipString(compact, at)
			dst = append(dst, compact[at:end]...)
		case b == '{' && next == '}', b == '[' && next == ']':
			end++
			dst = append(dst, b, next)
		case b == '{' || b == '[':
			depth++
			fallthrough
		case b == ',':
			dst = append(dst, b)
			newLine()
		case b == '}' || b == ']':
			depth--
			newLine()
			dst = append(dst, b)
		case b == ':':
			dst = append(dst, ": "...)
		default:
			dst = append(dst, b)
		}
		at = end
	}
	return dst
}
