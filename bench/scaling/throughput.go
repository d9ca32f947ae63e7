package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/transport"
)

// throughputs measures the costs that grow with the data.
func (b *benchmark) throughputs(ctx context.Context) error {
	const columns = 16
	r, err := b.cluster(ctx, "wide", rig.Shape{Nodes: 1, Disks: 1})
	if err != nil {
		return err
	}
	defer r.Close()
	if err := loadRandom(ctx, r, columns, b.rows/8); err != nil {
		return err
	}
	table := [][]string{{"Cost", "Measured"}}
	for _, measure := range []func(context.Context, *rig.Rig) ([][]string, error){b.footers, b.merging, b.streaming} {
		rows, err := measure(ctx, r)
		if err != nil {
			return err
		}
		table = append(table, rows...)
	}
	markdown.Table(b.out, "Footers, groups and streams", table)
	return nil
}

// footers reads that of the largest extent.
func (b *benchmark) footers(ctx context.Context, r *rig.Rig) ([][]string, error) {
	const copies = 200
	t, err := r.Table(ctx, "t")
	if err != nil {
		return nil, err
	}
	largest := slices.MaxFunc(t.Extents, func(a, b catalog.Extent) int { return cmp.Compare(a.Bytes, b.Bytes) })
	paths, _ := fs.Glob(os.DirFS(r.Dir), filepath.Join("*/*/tables/*", largest.ID+"*")) // the pattern is well formed
	if len(paths) == 0 {
		return nil, errors.New("an extent has no file")
	}
	disk, err := ioengine.OpenDisk(r.Dir, ioengine.Options{})
	if err != nil {
		return nil, err
	}
	defer disk.Close()
	file, err := disk.Open(paths[0])
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var held []*layout.Footer
	took, err := median(copies, func() error {
		footer, err := layout.ReadFooter(ctx, file)
		held = append(held, footer)
		return err
	})
	if err != nil {
		return nil, err
	}
	blocks, with := len(held[0].Columns)*len(held[0].SetRows), heapInUse()
	runtime.KeepAlive(held)
	each := (with - heapInUse()) / copies
	b.costs.extentBytes, b.costs.footerMemory, b.costs.footerRead = float64(largest.Bytes), float64(each), took.Seconds()
	name := fmt.Sprintf("The footer of an extent of %d MB and %d blocks", largest.Bytes/1e6, blocks)
	return [][]string{{name + ", kB in memory", fmt.Sprint(each / 1e3)}, {"Reading it, ms", markdown.Millis(took)}}, nil
}

// merging times a query whose every row is a group that goes to the frontend.
func (b *benchmark) merging(ctx context.Context, r *rig.Rig) ([][]string, error) {
	var result rig.Result
	took, err := median(b.runs, func() (err error) {
		result, err = r.Run(ctx, "SELECT c1, sum(c2) FROM t GROUP BY c1")
		return err
	})
	b.costs.group = took.Seconds() / float64(result.RowsScanned)
	return [][]string{
		{"Groups made and sent to the frontend, millions a second", perSecond(result.RowsScanned, 1e6, took)},
		{"Bytes sent for each", fmt.Sprint(result.BytesSent / max(1, result.RowsScanned))},
	}, err
}

// streaming times one stream between two connections.
func (b *benchmark) streaming(ctx context.Context, r *rig.Rig) ([][]string, error) {
	conn, err := r.Dial("source")
	if err != nil {
		return nil, err
	}
	piece, pieces := &rpc.Piece{Data: make([]byte, 255<<10)}, 1+b.rows>>13
	l, err := transport.Listen(conn, "source", map[string]transport.Handler{"pour": func(_ context.Context, s *transport.Stream) error {
		_, err := median(pieces, func() error { return transport.Send(s, piece) })
		return err
	}})
	if err != nil {
		return nil, err
	}
	defer l.Close()
	took, err := median(b.runs, func() error {
		s, err := transport.Open(ctx, r.Conn(), "source", "pour")
		if err != nil {
			return err
		}
		defer s.Close()
		_, err = median(pieces, func() error { _, err := rpc.Expect[rpc.Piece](s); return err })
		return err
	})
	b.costs.streamedByte = took.Seconds() / float64(pieces*len(piece.Data))
	return [][]string{{"A stream through one NATS server on loopback, MB/s", perSecond(int64(pieces*len(piece.Data)), 1e6, took)}}, err
}
