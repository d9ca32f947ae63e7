package fragment

// IsQuantile reports whether f takes a Fraction.
func (f Function) IsQuantile() bool { return f == QuantileCont || f == QuantileDisc }

// KeepsValues reports whether a needs all the distinct values of a group, and so has a
// stream of its own among partial groups. To the other functions DISTINCT makes no difference.
func (a Aggregate) KeepsValues() bool {
	f := a.Function
	return f.IsQuantile() || a.Distinct && (f == Count || f == Sum || f == VarSamp || f == VarPop)
}
