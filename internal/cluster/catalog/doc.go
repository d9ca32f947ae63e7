// Package catalog keeps the tables, their extents and the nodes in a JetStream stream.
// It never touches an extent's file.
//
// Everything about one table name is in one record, so one compare-and-set commits any
// write. Records are read from the stream's leader, not from a replica, which is why this
// is a plain stream and not a key-value bucket.
//
// A record leads to its extents through trees of pages; see tree.go. [Catalog.Outline] opens none
// of a large table's, and [Catalog.List] only those that a filter admits.
//
// # Commit
//
//  1. [Catalog.Begin] adds a lease to the record, which the writer renews while it works.
//  2. The writer stores extents on nodes. Their IDs begin with the transaction's, and each
//     is synced and read back before its node answers.
//  3. [Txn.Commit] reads the record, and asks nodes for their last commit of the table. If
//     the record lacks one, the commit fails with [ErrBehind].
//  4. One compare-and-set adds the new extents, removes those that they replace, ends the
//     lease and appends the commit's ID to the recent ones. On a conflict, step 3 repeats.
//     A writer whose answer was lost looks for its ID there, and so commits at most once.
//  5. Nodes read the new record and sync it to their disks, through the [Mirror]. Only then
//     is the commit acknowledged. If none can, the error is [ErrUncertain].
//
// # Many writers
//
// The leases and commits that a process has for one record wait in a queue. Those that have come
// during one write share the next, with its steps 3 and 5. Each commit of such a batch is a version
// of its own. If an edit fails, the others run again without it, and its writer is told only once
// their write has succeeded.
//
// A frontend whose writes keep meeting conflicts sends its leases and appends to a [Delegate], a node
// in whose queue all frontends meet. Whatever that node does not report as done, the writer does
// itself: a commit under the same lease, which lets only one of them succeed, and a lease under a new ID.
//
// Small inserts go further, and send that node their rows, which it stores and commits as one
// transaction. It first names the transaction to each writer, and commits only if all have answered.
// A writer that then hears no more ends the lease and looks the ID up, through a [Witness].
//
// # Removing files
//
//  1. A node notes which files have come and gone, and then calls [Ledger.Audit], which checks the
//     record as in step 3. The pages by which the record differs from the last one that the ledger
//     saw are the log of removals, so it reads only those. A file is garbage if the record neither
//     has it on that node nor has a lease of its transaction.
//  2. Audit rewrites the record by compare-and-set, without the expired leases. That proves
//     the record current, and keeps those transactions from ever committing.
//  3. The node syncs the record to its disks, and moves each file to the trash once no
//     query pins it. A file that may hold deleted rows is unlinked instead.
//
// A node that has committed a merge takes step 3 for its inputs at once.
//
// # Several statements, and names
//
// A session's [Workspace] makes the edits of a transaction on a copy of the record, under
// one lease. COMMIT runs them all again as step 4, where each checks that what it changes
// is as it was read. A rename first links the new name's record to the table's, and then
// commits in the table's own, which alone decides whether the link counts.
//
// # Invariants
//
//   - A record lists an extent only after all its copies are durable.
//   - A commit and the expiry of its lease cannot both succeed, as both change the record.
//   - A lease that has ended never comes back.
//   - A commit changes the number of rows only by those that it loads, deletes or gives up, and
//     by as many in each projection that it keeps.
//   - The extents of one [Identity] have the same rows, so a statement may change an extent
//     that a repair has moved since it was read.
//   - An acknowledged commit is on a node's disks, where [Catalog.Restore] can get it from.
//   - So is one that a query has seen, unless no disk could take it: a reader that finds the
//     record ahead of the nodes has them save it first.
//   - A node's saved record only moves to one that includes it. No file is removed on the
//     word of any other, so a catalog that goes back in time removes nothing.
//   - A folder that the catalog does not know is never touched.
//   - A page is written before the record that lists it, and removed after.
package catalog
