//go:build !amd64 || noasm

package kernel

func frontDecodeShort(_, _ []byte, _ []FrontRow, _ int32) int { return 0 }

func frontSearchShort(_ []uint64, _ []int64, _ []uint64, _, _ []byte) int { return 0 }
