//go:build !linux

package ioengine

import "os"

func evict(*os.File) {}
