package spill

import "math"

// Bytes is a temporary file of bytes that are not rows. It is created by the first write.
// One goroutine writes, and then several may read.
type Bytes struct{ file *file }

// NewBytes returns an empty file, on which the caller must call Close.
func NewBytes(c Config) *Bytes { return &Bytes{file: newFile(c)} }

// Write adds to the end. After an error it must not be called again.
func (b *Bytes) Write(data []byte) (int, error) {
	if err := b.file.append(data); err != nil {
		return 0, err
	}
	return len(data), nil
}

// ReadAt reads what has been written.
func (b *Bytes) ReadAt(data []byte, offset int64) (int, error) {
	if err := b.file.readAt(data, offset); err != nil {
		return 0, b.file.explain(err)
	}
	return len(data), nil
}

// Close frees the file's space.
func (b *Bytes) Close() { b.file.close() }

// Limit returns the bytes that the quota allows, whatever the disk has free.
func (q *Quota) Limit() int64 {
	if q == nil || q.limit == 0 {
		return math.MaxInt64
	}
	return q.limit
}
