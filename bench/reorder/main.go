// Reorder measures each heuristic of ORDER BY AUTO on a skewed projection of TPC-H like
// that of Lemke's evaluation. See bench/reorder/README.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/write/arrange/heuristic"
)

type benchmark struct {
	rows, runs    int
	extended      bool
	scratch       string
	resources     command.Resources
	out, progress io.Writer
}

// store is one way to store the rows, and what came of it.
type store struct {
	name, codec, clause, method string

	rig.Filled
}

func main() {
	b := benchmark{rows: 6_000_000, runs: 9, out: os.Stdout, progress: os.Stderr}
	flag.BoolVar(&b.extended, "extended", false, "multiply the price by the quantity, as l_extendedprice is")
	rig.CountFlag(&b.rows, "rows", "make `N` rows")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs")
	os.Exit(rig.Main("reorder", func(ctx context.Context, scratch string, r command.Resources) error {
		b.scratch, b.resources = scratch, r
		return b.run(ctx)
	}))
}

func (b *benchmark) run(ctx context.Context) error {
	stores := []store{{name: "load order, CODEC dictionary", codec: "dictionary"}, {name: "load order"}}
	for _, method := range heuristic.Names() {
		stores = append(stores, store{name: method, clause: "ORDER BY AUTO USING " + method, method: method})
	}
	stores = append(stores, store{name: "ORDER BY AUTO", clause: "ORDER BY AUTO"})
	rows := generate(b.rows, b.extended)
	var rigs []*rig.Rig
	for i := range stores {
		fmt.Fprintf(b.progress, "loading %s\n", stores[i].name)
		r, err := rig.Start(ctx, filepath.Join(b.scratch, stores[i].name), b.resources, 0)
		if err != nil {
			return err
		}
		defer r.Close()
		if err := b.load(ctx, r, &stores[i], rows); err != nil {
			return fmt.Errorf("%s: %w", stores[i].name, err)
		}
		rigs = append(rigs, r)
	}
	fmt.Fprintf(b.out, "%d rows, %d threads, median of %d runs.\n\n", b.rows, b.resources.Threads, b.runs)
	b.reportSizes(stores, domainCodedBytes(rows))
	return b.reportScans(ctx, stores, rigs, queries(rows))
}

func (b *benchmark) load(ctx context.Context, r *rig.Rig, s *store, rows *vector.Batch) (err error) {
	coded := slices.Clone(columns)
	for i := range coded {
		coded[i].Codec = s.codec
	}
	s.Filled, err = r.Fill(ctx, "sales", coded, s.clause, rows)
	return err
}
