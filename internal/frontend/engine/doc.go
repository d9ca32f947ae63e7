// Package engine is the frontend without its terminal: it plans statements, has the nodes
// run their fragments, and commits writes. It never opens an extent's file.
//
// # The life of a query
//
//  1. Package sql parses the text, and [Engine.Execute] takes the statement.
//  2. Package plan binds and optimizes it into pipelines. It reads each table from the
//     catalog, and statistics from the nodes' footers. If a table has changed by the time
//     the last is read, planning starts again on a snapshot of them all.
//  3. Each scan picks the projection where it reads least. The nodes pin the extents, so
//     that no compaction or delete removes them. If one has just been replaced, the
//     statement starts again from step 2.
//  4. A pipeline runs after those that build its joins. Package split decides how many of
//     its steps fit on the nodes, now that the sizes of the build sides are known.
//  5. Each node admits the fragment against its memory, and package runner scans, joins and
//     partly aggregates on all its threads. A node that is short of CPU may hand the
//     scan back, and then only serves blocks to the same code here.
//  6. Results stream back under credit. Package replica fails over if a node does not finish.
//  7. Package exec merges the partial results, runs the remaining steps, spills what does
//     not fit in memory, and gives batches to the caller's [Output].
//
// A write is a transaction of package catalog around the same steps, whose rows go to
// package extentwriter and from there to the nodes.
//
// # Invariants
//
//   - A statement uses one version of each table, and all were current at one moment.
//   - Those versions include every commit that was acknowledged before the statement began.
//   - No row is output before all extents are pinned, so starting again repeats none.
//   - A scan waits for no other node once it holds memory, so queries cannot deadlock.
package engine
