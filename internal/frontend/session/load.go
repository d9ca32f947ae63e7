package session

import (
	"context"
	"io"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// AppendRecords adds rows with all of a table's columns, in a commit of their own. If one of
// the table's recent commits had the same key, unless that is empty, it fails with catalog.ErrRepeated.
func (s *Session) AppendRecords(ctx context.Context, table, key string, open engine.Input) (engine.Stats, error) {
	return s.run(ctx, "-- append to "+sql.QuoteName(table), appends, func(ctx context.Context, _ exchanger) (stats engine.Stats, _ error) {
		err := s.engine.Do(ctx, func(e *engine.Engine) error {
			t, err := e.Outline(ctx, table)
			if err != nil {
				return err
			}
			next, err := open(t.Columns)
			if err != nil {
				return err
			}
			added, err := e.AppendRecords(ctx, t, &catalog.IdempotencyKey{Request: key}, next)
			stats.Rows = added.Rows
			return err
		})
		return stats, err
	})
}

// uploadName is what errors and notes call a file that a client sends.
const uploadName = "the upload"

// Load is AppendRecords for a file of any format that package ingest reads. If the table is
// missing, it is created, and its columns are returned. The load's guesses are its warnings.
func (s *Session) Load(ctx context.Context, table, key string, file io.Reader, o ingest.Options) (_ engine.Stats, created []types.Column, _ error) {
	start := time.Now()
	path, remove, err := s.receive(ctx, table, file)
	if err != nil {
		return engine.Stats{}, nil, err
	}
	defer remove()
	o.Names = map[string]string{path: uploadName}
	stats, err := s.run(ctx, "-- load into "+sql.QuoteName(table), appends, func(ctx context.Context, _ exchanger) (stats engine.Stats, _ error) {
		err := s.engine.Do(ctx, func(e *engine.Engine) error {
			loaded, err := e.LoadOnce(ctx, table, []string{path}, o, key)
			if err == nil {
				stats.Rows, stats.Warnings, created = loaded.Rows, loaded.Notes, loaded.Inferred
			}
			return err
		})
		// Package ingest starts each of its errors with the name of the file.
		if err != nil && strings.HasPrefix(err.Error(), uploadName) && errcode.Of(ctx, err).Code == errcode.Failed {
			err = errcode.New(errcode.BadRequest, "%w", err)
		}
		return stats, err
	})
	stats.Elapsed = time.Since(start)
	return stats, created, err
}

// receive copies a file to the disk, since a load reads it more than once. That takes no
// turn, so that slow senders hold no one up.
func (s *Session) receive(ctx context.Context, table string, file io.Reader) (path string, remove func(), _ error) {
	release, err := s.permit(ctx, appends)
	if err != nil {
		return "", nil, err
	}
	defer release()
	if err := s.engine.Do(ctx, func(e *engine.Engine) error { return e.CheckLoad(ctx, table) }); err != nil {
		return "", nil, err
	}
	return ingest.Spool(file, s.server.engine.Space())
}
