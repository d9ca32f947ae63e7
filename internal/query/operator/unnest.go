package operator

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// unnestBytes ends a batch of unnested rows early. Kept text counts for each row that repeats it.
const unnestBytes = 1 << 20

// unnester takes the lists of each row apart, side by side.
type unnester struct {
	spec   *fragment.Unnest
	codecs []*nested.Codec // of the elements
	next   Emit

	rests   [][]byte // what is left of each list of the row at hand
	sources []int32  // the input's row for each of out's
	bytes   int      // of out
	out     *vector.Batch
}

// Unnest passes on a row for each element of some lists, in batches of bounded rows and bytes.
func Unnest(spec *fragment.Unnest, inputs []types.Type, next Emit) (Emit, error) {
	isMissing := func(column int) bool { return column < 0 || column >= len(inputs) }
	isNoList := func(column int) bool { return isMissing(column) || inputs[column].Kind != types.List }
	if len(spec.Kept) > len(inputs) || len(spec.Lists) > len(inputs) || slices.ContainsFunc(spec.Kept, isMissing) || slices.ContainsFunc(spec.Lists, isNoList) {
		return nil, errors.New("the columns of an unnest do not fit its input")
	}
	u := &unnester{spec: spec, next: next, rests: make([][]byte, len(spec.Lists)), out: vector.NewBatch(spec.OutputTypes(inputs))}
	for _, column := range spec.Lists {
		u.codecs = append(u.codecs, nested.For(inputs[column].Element()))
	}
	return u.add, nil
}

func (u *unnester) add(batch *vector.Batch) error {
	for row := range batch.Rows {
		if err := u.addRow(batch, row); err != nil {
			return err
		}
	}
	return u.flush(batch)
}

func (u *unnester) addRow(batch *vector.Batch, row int) error {
	for i, column := range u.spec.Lists {
		u.rests[i] = textOf(batch.Columns[column], row)
	}
	keptBytes := 0
	for _, column := range u.spec.Kept {
		keptBytes += len(textOf(batch.Columns[column], row))
	}
	positions := u.out.Columns[len(u.out.Columns)-1]
	for position := int64(1); ; position++ {
		switch {
		case slices.ContainsFunc(u.rests, hasElement):
			positions.AppendInt(position)
		case u.spec.Outer && position == 1:
			positions.AppendNull()
		default:
			return nil
		}
		u.takeElements()
		u.sources = append(u.sources, int32(row))
		u.bytes += keptBytes
		if len(u.sources) < vector.Size && u.bytes < unnestBytes {
			continue
		}
		if err := u.flush(batch); err != nil {
			return err
		}
	}
}

// textOf returns the bytes of a value, or nil if it is NULL or is held otherwise.
func textOf(v *vector.Vector, row int) []byte {
	if !v.Type.IsBytes() || v.IsNull(row) {
		return nil
	}
	return v.Text(row)
}

func hasElement(rest []byte) bool { return len(rest) != 0 && rest[0] != nested.End }

// takeElements moves the next element of each list to out, or a NULL if it has no more.
func (u *unnester) takeElements() {
	for i, codec := range u.codecs {
		element, rest := codec.Cut(u.rests[i])
		if element == nil {
			rest = nil
		}
		codec.Decode(u.out.Columns[len(u.spec.Kept)+i], element)
		u.rests[i] = rest
		u.bytes += len(element)
	}
}

func (u *unnester) flush(batch *vector.Batch) error {
	if len(u.sources) == 0 {
		return nil
	}
	for i, column := range u.spec.Kept {
		u.out.Columns[i].Gather(batch.Columns[column], u.sources)
	}
	u.out.Rows = len(u.sources)
	err := u.next(u.out)
	u.out.Reset()
	u.sources, u.bytes = u.sources[:0], 0
	return err
}
