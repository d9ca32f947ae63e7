package extentwriter_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// prose is a chunk of sentences, or one that fails.
type prose struct {
	seed uint64
	err  error
}

func (c prose) Fill(dst *vector.Batch) error {
	words, r := bytes.Fields([]byte("the a quiet river runs past every mill and under old bridges of grey stone")), rand.New(rand.NewPCG(c.seed, 1))
	for range extentwriter.StagedRows {
		var sentence []byte
		for range 9 {
			sentence = append(append(sentence, words[r.IntN(len(words))]...), ' ')
		}
		dst.AppendValues(types.Value{Text: string(sentence)})
	}
	return c.err
}

func writeProse(t *testing.T, threads int, first error) ([]byte, error) {
	var extents bytes.Buffer
	w := extentwriter.Start(t.Context(), extentwriter.Config{
		Columns: []types.Column{types.Named("line", types.Text)}, Threads: threads,
		Store: func(b *layout.Builder, _ bool) error {
			_, err := b.WriteTo(&extents)
			return err
		},
	})
	_ = w.AddChunk(prose{err: first}) // Finish has the error
	for seed := range uint64(18) {
		_ = w.AddChunk(prose{seed: seed + 1})
	}
	err := w.Finish(nil)
	return extents.Bytes(), err
}

func TestSharedSymbolTablesDoNotDependOnThreads(t *testing.T) {
	alone, err := writeProse(t, 1, nil)
	fixture.Must(t, err)
	together, err := writeProse(t, 8, nil)
	if err != nil || !bytes.Equal(alone, together) {
		t.Errorf("one thread wrote %d bytes, and eight another %d: %v", len(alone), len(together), err)
	}
}

func TestNoBlockSetWaitsForALeaderThatHasFailed(t *testing.T) {
	failure := errors.New("a bad row")
	if _, err := writeProse(t, 8, failure); !errors.Is(err, failure) {
		t.Error(err)
	}
}
