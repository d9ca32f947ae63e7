//go:build !linux

package ioengine

import "os"

func adviseHugePages([]byte) {}

func evict(*os.File) {}
