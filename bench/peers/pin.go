package main

import (
	"errors"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"
)

// sampleOnCore is sampleOf on the n-th of the cores that this process may use, or on the
// last. The child inherits that from the thread that starts it.
func sampleOnCore(n int, cmd *exec.Cmd) sample {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var allowed, one unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return sample{err: err}
	}
	for cpu, seen := 0, 0; seen <= n && seen < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			one.Zero()
			one.Set(cpu)
			seen++
		}
	}
	if err := unix.SchedSetaffinity(0, &one); err != nil {
		return sample{err: err}
	}
	s := sampleOf(cmd)
	s.err = errors.Join(s.err, unix.SchedSetaffinity(0, &allowed))
	return s
}
