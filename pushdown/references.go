package pushdown

import "slices"

// An input's block may be coded against that of another column, which is then read with it.

// addReferences appends to the set's Blocks the references that are not among them.
func (b *blockSet) addReferences() {
	for _, block := range b.Blocks {
		if block.Reference != nil && !slices.Contains(b.Blocks, block.Reference) {
			b.Blocks = append(b.Blocks, block.Reference)
		}
	}
}

// referenceOf returns the position of a block's reference in the set's Blocks, or -1.
func (b *blockSet) referenceOf(position int) int {
	if reference := b.Blocks[position].Reference; reference != nil {
		return slices.Index(b.Blocks, reference)
	}
	return -1
}

// checked returns the bytes of a block that has been read, once they match their checksum.
// Position -1 has none.
func (b *blockSet) checked(position int) ([]byte, error) {
	if position < 0 {
		return nil, nil
	}
	data := &b.data[position]
	if !data.checked && b.Blocks[position].Range.Length > 0 {
		if err := b.Blocks[position].Check(data.bytes); err != nil {
			return nil, err
		}
		data.checked = true
	}
	return data.bytes, nil
}
