// Package extentlabel binds an extent's file to its ID, so that one valid file cannot stand in
// for another. On a disk, the label takes the place of the magic number that an extent
// begins with. On the wire an extent has no label, since a copy may get another ID.
package extentlabel

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"strings"
)

const (
	// None is how an extent begins that has no label.
	None = "scandext"
	// Size is the length of a label: six bytes of a hash, and two that check them.
	Size     = len(None)
	hashSize = 6
)

// Of returns the label for an ID. It leaves out the part that names a change, so that a
// repair can give a file a second name under its own change.
func Of(id string) string {
	_, own, _ := strings.Cut(id, "-")
	sum := sha256.Sum256([]byte(own))
	return withCheck(sum[:hashSize])
}

func withCheck(hash []byte) string {
	return string(binary.LittleEndian.AppendUint16(hash[:hashSize:hashSize], uint16(crc32.ChecksumIEEE(hash))))
}

// IsValid reports whether an extent can begin so.
func IsValid(head []byte) bool {
	return string(head) == None || len(head) == Size && string(head) == withCheck([]byte(string(head[:hashSize])))
}

// Matches reports whether the extent with an ID can begin so.
func Matches(head []byte, id string) bool { return string(head) == None || string(head) == Of(id) }

// Replace gives an extent another label as it is written. It fails unless the extent
// has no label, or that of the ID from.
func Replace(extent io.WriterTo, from, label string) io.WriterTo {
	return replacement{extent, from, label}
}

type replacement struct {
	extent      io.WriterTo
	from, label string
}

func (r replacement) WriteTo(w io.Writer) (int64, error) {
	return r.extent.WriteTo(&replacer{replacement: r, w: w})
}

type replacer struct {
	replacement
	w    io.Writer
	head []byte
}

func (r *replacer) Write(p []byte) (int, error) {
	taken := min(len(p), Size-len(r.head))
	if taken == 0 {
		return r.w.Write(p)
	}
	r.head = append(r.head, p[:taken]...)
	if len(r.head) < Size {
		return taken, nil
	}
	if !Matches(r.head, r.from) {
		return 0, fmt.Errorf("damaged extent: the file does not begin as extent %s does", r.from)
	}
	if _, err := io.WriteString(r.w, r.label); err != nil {
		return 0, err
	}
	n, err := r.w.Write(p[taken:])
	return taken + n, err
}
