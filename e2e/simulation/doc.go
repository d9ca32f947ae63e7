// Package simulation runs a whole cluster under faults, in one process and in simulated time.
// The nodes, the frontends and their NATS clients are the product's own code. Only the world
// beneath them is simulated:
//
//	clocks, timers  a bubble of testing/synctest, with an offset for each process's wall clock
//	NATS            a server that speaks the client protocol over pipes
//	JetStream       one stream, with compare-and-set, former leaders and older states
//	disks           files in memory, with a record of what has been synced
//
// A seed fixes everything, down to the order in which goroutines run, so a failure replays.
// The package has only tests, which docs/internals/testing.md tells how to run.
package simulation
