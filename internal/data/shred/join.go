package shred

import (
	"bytes"
	"errors"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/vector"
)

var errMismatch = errors.New("the parts of a JSON document do not fit together")

// Filling is the values of a column, for the rows of a Joiner.
type Filling struct {
	*Column
	Values *vector.Vector
}

// Joiner puts together the values at one path of some documents. It is for one goroutine.
type Joiner struct {
	Path           jsontext.Path
	Skeleton, Rest *vector.Vector
	// Columns has them all, by number, but only those that meet the path need values.
	Columns []Filling

	dictionary uint64  // the ID of the skeletons that places is for
	places     []place // by their codes
	scratch    []byte
}

// place is where a path leads in a skeleton.
type place struct {
	known    bool
	steps    uint8 // how many were taken; the others are within a hole
	from, to int32
	pieces   int32 // of the rest that come before
}

// AppendDocument appends the very text of a row, whose skeleton is not NULL.
func (j *Joiner) AppendDocument(dst []byte, row int) ([]byte, error) {
	return j.fill(dst, j.Skeleton.Text(row), j.Rest.Text(row), row)
}

// Find returns the value at the path in a row, or nothing. It is valid until the next call.
func (j *Joiner) Find(row int) (_ []byte, err error) {
	if j.Skeleton.IsNull(row) {
		return nil, nil
	}
	p := j.placeOf(row)
	if p.from == p.to {
		return nil, nil
	}
	rest := j.Rest.Text(row)
	for range p.pieces {
		rest = rest[bytes.IndexByte(rest, marker)+1:]
	}
	j.scratch, err = j.fill(j.scratch[:0], j.Skeleton.Text(row)[p.from:p.to], rest, row)
	return j.Path[p.steps:].Find(j.scratch), err
}

// placeOf looks into each skeleton of a dictionary once.
func (j *Joiner) placeOf(row int) place {
	d := j.Skeleton.Dict
	if d == nil {
		return locate(j.Skeleton.Text(row), j.Path)
	}
	if j.dictionary != d.ID {
		j.dictionary, j.places = d.ID, vector.Zeroed(j.places, d.Values.Len())
	}
	p := &j.places[j.Skeleton.Ints[row]]
	if !p.known {
		*p = locate(j.Skeleton.Text(row), j.Path)
	}
	return *p
}

func locate(skeleton []byte, path jsontext.Path) place {
	value, steps := jsontext.Trim(skeleton), 0
	for ; len(value) > 0 && value[0] != marker && steps < len(path); steps++ {
		value = path[steps].Find(value)
	}
	if len(value) == 0 {
		return place{known: true}
	}
	from := cap(skeleton) - cap(value)
	pieces := bytes.Count(skeleton[:from], []byte(restHole))
	return place{known: true, steps: uint8(steps), from: int32(from), to: int32(from + len(value)), pieces: int32(pieces)}
}

// fill appends a part of a skeleton with its holes filled.
func (j *Joiner) fill(dst, skeleton, rest []byte, row int) ([]byte, error) {
	for limit := len(dst) + MaxDocument; len(dst) <= limit; {
		at := bytes.IndexByte(skeleton, marker)
		if at < 0 {
			return append(dst, skeleton...), nil
		}
		dst, skeleton = append(dst, skeleton[:at]...), skeleton[at:]
		if bytes.HasPrefix(skeleton, []byte(restHole)) {
			end := bytes.IndexByte(rest, marker)
			if end < 0 {
				break
			}
			dst, skeleton, rest = append(dst, rest[:end]...), skeleton[len(restHole):], rest[end+1:]
			continue
		}
		if len(skeleton) < 3 {
			break
		}
		number := int(skeleton[1]-'A')<<4 + int(skeleton[2]-'A')
		if number >= len(j.Columns) || j.Columns[number].Values == nil {
			break
		}
		c := j.Columns[number]
		dst, skeleton = c.AppendJSON(dst, c.Values, row), skeleton[3:]
	}
	return dst, errMismatch
}
