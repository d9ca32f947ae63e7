// Package replica decides which nodes store an extent and which of them serves it, and
// fails over to another. It does not know what an extent holds.
//
// # Failover of a read
//
//  1. [Picker.Pin] has every node pin its copies, and learns which nodes are up and how
//     busy. It waits briefly for stragglers once each extent has one pinned copy.
//  2. [Picker.Assign] gives each extent to one node, so that all would finish together.
//  3. [Picker.Run] works on the assignments at once. A node reports checkpoints, and the
//     caller buffers its results until the next one.
//  4. If a node fails, its results since the last checkpoint are dropped, and the rest of
//     its extents are assigned again. A node that is down is avoided for the rest of the
//     statement; an unreadable copy, or a node that refuses, only for this work.
//  5. The statement fails if an extent has no copy left, or on the query's own error,
//     which every replica would repeat.
//
// Nodes that exchange rows have no checkpoints. After a failure the caller drops all their
// results, and [Attempts] assigns all the extents again.
//
// A node may lack an extent because a commit has just replaced it. [Cluster.CheckPinned]
// tells that from a loss by reading the catalog again, and the statement then starts over
// with [ErrStale].
//
// # Failover of a write
//
// A [Placement] sends each extent to as many nodes as its table has replicas, in different
// zones where it can, and replaces a node that fails by another.
// The commit is then saved on the first three nodes that are
// up, in an order that the table's name decides, and readers ask the same three.
//
// # Invariants
//
//   - The rows of each extent reach the caller exactly once, from one copy.
//   - A pinned extent stays on its disk until [Picker.Release], or until its stream breaks.
//   - A statement starts over only before it has output a row.
//   - A write commits with all its copies, or not at all.
package replica
