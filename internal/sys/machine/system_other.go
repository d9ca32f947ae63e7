//go:build !linux

package machine

import "runtime"

func allowedCPUs() (cpus []int) {
	for cpu := range runtime.NumCPU() {
		cpus = append(cpus, cpu)
	}
	return cpus
}

func hostMemory() (total, free int64) { return 0, 0 }

// IsInMemory reports whether the files in dir are known to take memory rather than a disk.
func IsInMemory(string) bool { return false }
