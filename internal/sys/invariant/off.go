//go:build !invariants

package invariant

// Enabled says whether assertions are checked.
const Enabled = false
