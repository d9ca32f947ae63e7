//go:build !amd64 || noasm

package kernel

func frontDecodeShort(_, _ []byte, _ []FrontRow, _ int32) int { return 0 }
