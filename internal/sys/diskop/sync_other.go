//go:build !linux

package diskop

import "os"

func syncData(f *os.File) error { return f.Sync() }
