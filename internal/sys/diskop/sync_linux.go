package diskop

import (
	"os"
	"syscall"
)

func syncData(f *os.File) error {
	return os.NewSyscallError("fdatasync "+f.Name(), syscall.Fdatasync(int(f.Fd())))
}
