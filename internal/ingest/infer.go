package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/types"
)

// maxInferers bounds the chunks in memory; one cutter cannot feed more anyway.
const maxInferers = 8

// Infer reads all of the files and returns columns that hold every value in them
// unharmed. The first file gives the names.
func Infer(ctx context.Context, paths []string, o Options) ([]types.Column, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is no file to load")
	}
	r, err := newReader(paths, nil, o)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	var s survey
	if err := s.run(ctx, r); err != nil {
		return nil, err
	}
	if r.columns == nil {
		return nil, fmt.Errorf("%s: the file is empty, so there are no columns to infer", o.nameOf(paths[0]))
	}
	for i, g := range s.guesses {
		r.columns[i].Type = g.result()
	}
	return r.columns, nil
}

// survey gathers what the chunks of some files show.
type survey struct {
	mu       sync.Mutex
	guesses  []guess // by column; nil until a chunk is done
	err      error   // of the earliest chunk that failed, whichever failed first
	errChunk int
}

func (s *survey) run(ctx context.Context, r *Reader) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxInferers))
	var readErr error
	for n := 0; running.Err() == nil; n++ {
		var chunk *csvChunk
		if chunk, readErr = r.next(); readErr != nil {
			break
		}
		group.Go(func() error { return s.add(n, chunk) })
	}
	switch {
	case group.Wait() != nil:
		return s.err
	case readErr != nil && !errors.Is(readErr, io.EOF):
		return readErr
	}
	return ctx.Err()
}

func (s *survey) add(n int, c *csvChunk) error {
	guesses := newGuesses(len(c.targets))
	err := c.each(func(i int, values *stripe) error {
		for g := &guesses[i]; g.seen&seenText == 0 && values.more(); {
			if text, null := values.next(); !null {
				g.add(text)
			}
		}
		return nil
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil && (s.err == nil || n < s.errChunk) {
		s.err, s.errChunk = err, n
	}
	if s.guesses == nil {
		s.guesses = newGuesses(len(c.columns))
	}
	for i, target := range c.targets {
		s.guesses[target].merge(guesses[i])
	}
	return err
}
