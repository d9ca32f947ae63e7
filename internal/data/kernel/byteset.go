package kernel

// CountLeading returns how many bytes text starts with that are in a set, which has a one for each.
func CountLeading(text []byte, set *[256]uint8) int { return countLeading(text, set) }

// countLeadingPortable starts at byte n, and takes eight to a branch.
func countLeadingPortable(text []byte, set *[256]uint8, n int) int {
	for ; n+8 <= len(text); n += 8 {
		if b := text[n : n+8]; set[b[0]]&set[b[1]]&set[b[2]]&set[b[3]]&set[b[4]]&set[b[5]]&set[b[6]]&set[b[7]] == 0 {
			break
		}
	}
	for n < len(text) && set[text[n]] != 0 {
		n++
	}
	return n
}
