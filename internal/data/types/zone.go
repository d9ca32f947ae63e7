package types

// InZone returns t with each TIMESTAMPTZ in it in a zone, whose name is empty for UTC.
func (t Type) InZone(name string) Type {
	if !t.Contains(TimestampTZ) {
		return t
	}
	return t.MapLeaves(func(leaf Type) Type {
		if leaf.Kind == TimestampTZ {
			leaf.Param = name
		}
		return leaf
	})
}

// Stored returns t as a table has it, without the zone of a session.
func (t Type) Stored() Type { return t.InZone("") }
