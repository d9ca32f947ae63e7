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
//  4. Package split decides how many of a pipeline's steps run on the nodes, and whether
//     each join there is local, broadcast or shuffled. The build sides that the frontend
//     needs are collected first, all at once, and their real sizes can change the decision.
//  5. Each node admits the request against its memory, and package runner runs it on all its
//     threads. A node that is short of CPU may hand a plain scan back, and then only serves
//     blocks to the same code here.
//  6. Results stream back under credit. If a node does not finish, package replica moves its
//     remaining extents to other copies. Nodes that run as a team start again together.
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
//   - A fragment that holds memory waits for another node only in a team, and teams are
//     admitted in the order of their nodes' names. So queries cannot deadlock.
//   - No result of a team is used before all its nodes have finished, if it could start again.
package engine
