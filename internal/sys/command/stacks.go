package command

import "sync"

// deepGoroutines outnumber those that a process has started by its first collection.
const deepGoroutines = 96

// withDeepStacks runs a collection while most goroutines have stacks as deep as a request's.
// Until the next one, the runtime gives a new goroutine their mean size. A short process
// otherwise spends a twentieth of its time on moving stacks that have outgrown their first.
func withDeepStacks(collect func()) {
	var parked sync.WaitGroup
	done := make(chan struct{})
	defer close(done)
	parked.Add(deepGoroutines)
	for range deepGoroutines {
		go parkDeep(&parked, done)
	}
	parked.Wait()
	collect()
}

//go:noinline
func parkDeep(parked *sync.WaitGroup, done <-chan struct{}) {
	var frame [13 << 10]byte
	parked.Done()
	<-done
	keep(&frame[0])
}

//go:noinline
func keep(*byte) {}
