package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/safely"
)

// maxSurveyors bounds the chunks in memory; one cutter cannot feed more anyway.
const maxSurveyors = 8

// survey reads all of the files, to settle how their values are written and, if the
// table is open, its columns.
func (j *job) survey(ctx context.Context) error {
	if err := j.surveyKeys(ctx); err != nil {
		return err
	}
	j.disputed = j.findDisputes()
	if len(j.disputed) > 0 {
		typed := slices.DeleteFunc(slices.Clone(j.sources), func(s *source) bool { return s.format != Parquet })
		if err := j.surveyAll(ctx, typed); err != nil {
			return err
		}
	}
	if j.table.open {
		if err := j.fixColumns(); err != nil {
			return err
		}
	}
	return j.settle()
}

// surveyKeys surveys all files, and starts again whenever JSON keys turn out to need columns of their own.
func (j *job) surveyKeys(ctx context.Context) error {
	for {
		err := j.surveyAll(ctx, j.sources)
		clash, ok := errors.AsType[keyClash](err)
		if !ok {
			return err
		}
		maps.Copy(j.keyNames, clash)
		j.table = newTable(nil)
		for i, s := range j.sources {
			j.sources[i] = &source{path: s.path, name: s.name, size: s.size, options: s.options}
		}
	}
}

func (j *job) surveyAll(ctx context.Context, sources []*source) error {
	p := j.newPass(true)
	defer p.close()
	for _, s := range sources {
		known := len(j.table.columns)
		if err := p.survey(ctx, s); err != nil {
			return err
		}
		for _, column := range s.fine {
			s.guesses[column].declared = types.Of(types.Text)
			s.note("%q has nanoseconds, which only a VARCHAR keeps (--type with TIMESTAMP cuts them)", j.table.columns[column].Name)
		}
		if known > 0 && known < len(j.table.columns) {
			s.note("adds %s to the columns of the files before it (create the table first to refuse that)", listedColumns(namesOf(j.table.columns[known:])))
		}
	}
	for _, s := range j.sources {
		s.guessAt(len(j.table.columns))
		s.guesses = s.guesses[:len(j.table.columns)]
	}
	return nil
}

func namesOf(columns []types.Column) (names []string) {
	for _, c := range columns {
		names = append(names, c.Name)
	}
	return names
}

func (s *source) guessAt(column int) *guess {
	s.guesses = append(s.guesses, make([]guess, max(column+1-len(s.guesses), 0))...)
	return &s.guesses[column]
}

// survey gathers what the chunks of s show. Of several errors it returns the first in the file.
func (p *pass) survey(ctx context.Context, s *source) error {
	bad := s.refuse
	if p.options.Rejects != "" || !p.table.open {
		bad = func(int, []byte, error) error { return nil } // they are for the next pass
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxSurveyors))
	var order inOrder
	var readErr error
	for n := 0; running.Err() == nil; n++ {
		var c chunk
		c, readErr = p.next(s)
		if readErr != nil {
			break
		}
		group.Go(func() error {
			var findings []finding
			err := safely.Run(func() (err error) { findings, err = c.survey(bad); return err })
			return order.do(n, func() error {
				if err != nil {
					return err
				}
				return p.record(s, findings)
			})
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if readErr != nil && !errors.Is(readErr, io.EOF) {
		return readErr
	}
	return ctx.Err()
}

func (p *pass) record(s *source, findings []finding) error {
	for i := range findings {
		column, err := p.table.position(findings[i].name)
		if err == nil {
			s.guessAt(column).merge(&findings[i].guess)
		} else if p.table.open {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// findDisputes returns the columns whose type one file declares and another differs from.
// Only their values can say which type holds them all.
func (j *job) findDisputes() map[int]bool {
	disputed := map[int]bool{}
	for column := 0; j.table.open && column < len(j.table.columns); column++ {
		declared := j.declaredType(column)
		for _, s := range j.sources {
			g := &s.guesses[column]
			if declared.Kind != 0 && g.declared != declared && (g.declared.Kind != 0 || g.seen != 0) {
				disputed[column] = true
			}
		}
	}
	return disputed
}

// declaredType returns the first that a file gives a column, if any does.
func (j *job) declaredType(column int) types.Type {
	for _, s := range j.sources {
		if t := s.guesses[column].declared; t.Kind != 0 {
			return t
		}
	}
	return types.Type{}
}

// fixColumns closes the table, and gives columns the types that the user or the files declare.
func (j *job) fixColumns() error {
	t := j.table
	for column := range t.columns {
		if !j.disputed[column] {
			t.columns[column].Type = j.declaredType(column)
		}
	}
	for _, c := range j.options.Types {
		if !t.has(c.Name) {
			return fmt.Errorf("--type: the files have no column named %q; they have %s", c.Name, listedColumns(namesOf(t.columns)))
		}
		t.columns[t.positions[nameKey(c.Name)]].Type = c.Type
	}
	if len(t.columns) == 0 {
		return fmt.Errorf("%s: the file is empty, so there are no columns to infer", j.sources[0].name)
	}
	j.dropUnused()
	j.table = newTable(t.columns)
	return nil
}

// dropUnused drops the columns that have neither a name nor a value, unless no column has a value.
func (j *job) dropUnused() {
	t, used := j.table, map[int]bool{}
	for _, s := range j.sources {
		for column := range s.guesses {
			if g := &s.guesses[column]; g.seen != 0 || g.nulls != 0 {
				used[column] = true
			}
		}
	}
	for column := len(t.columns) - 1; column >= 0 && len(used) > 0; column-- {
		if used[column] || !t.nameless[column] || t.columns[column].Type.Kind != 0 {
			continue
		}
		j.sources[0].note("left out %s, which has no name and no value (--type %[1]s=VARCHAR keeps it)", t.columns[column].Name)
		t.columns = slices.Delete(t.columns, column, column+1)
		for _, s := range j.sources {
			s.guesses = slices.Delete(s.guesses, column, column+1)
		}
	}
}
