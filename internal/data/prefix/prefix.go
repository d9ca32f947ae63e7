// Package prefix bounds the byte strings that start alike.
package prefix

// After returns the least bytes that come after all those with a prefix, or "" if there are none.
func After(prefix string) string {
	after := []byte(prefix)
	for len(after) > 0 && after[len(after)-1] == 0xff {
		after = after[:len(after)-1]
	}
	if len(after) > 0 {
		after[len(after)-1]++
	}
	return string(after)
}
