// Package repair checks the copies of extents, restores and moves them, and recovers the
// catalog from the disks. It handles extents whole, and never their rows.
//
// # A move
//
// [Repair] and the [Controller] plan and commit moves alike. A move is an ordinary transaction:
//
//  1. It stores the extent on every disk that is to have it, under the transaction's own
//     prefix, by a hard link where a copy stays. Each node checks every byte of its file.
//  2. One commit replaces the extent's entry, unless that has been replaced meanwhile.
//  3. The old files are garbage from then on, also those of a node that comes back later.
//
// The prefix is thus the generation of the copies, and the rest of the ID the extent's identity,
// which never changes. No file's name is ever used again, so a sweep that has found a file
// to be garbage cannot be overtaken by a repair that wants it.
//
// # The controller
//
//  1. Each second every daemon reads the lease, and takes it if its holder does not answer.
//  2. The holder polls the nodes, and times by its own clock how long each has been as it is.
//     It starts again from zero after any break in its watch.
//  3. When that view changes, and otherwise each minute, a pass asks the nodes what they know of
//     their copies, plans, and makes the moves at the pace that the settings allow.
//
// # Invariants
//
//   - Safety never rests on the lease. Of two moves of one extent, only one commits.
//   - A move commits only with copies that were read and checked whole during it.
//   - The controller gives up no copy that may come back within repair_after, and none at all
//     unless the extent gains a copy or has all that it should.
//   - Only the operator gives up an extent.
package repair
