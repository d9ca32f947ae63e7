package layout

import "fmt"

// CheckNotNull fails if a column that is NOT NULL has a NULL in the rows so far.
func (b *Builder) CheckNotNull() error {
	for i, c := range b.Columns {
		for _, s := range b.sets {
			if c.NotNull && s.blocks[i].Nulls > 0 {
				return fmt.Errorf("column %q is NOT NULL, and a row has no value for it", c.Name)
			}
		}
	}
	return nil
}
