package kernel

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the CRC-32C of data.
func Checksum(data []byte) uint32 {
	crc, n := checksumStart(data)
	return crc32.Update(crc, castagnoli, data[n:])
}
