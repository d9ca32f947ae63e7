package main

import (
	"flag"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

var (
	randomEach   = flag.Int("random.each", 60, "queries for each feature in each round")
	randomRounds = flag.Uint64("random.rounds", 1, "rounds for each feature; each feature starts one seed later, so that some lie on three nodes")
)

// feature returns the statements that make some tables, and a writer of queries on them.
// A query casts to VARCHAR what only its text can be compared by, such as a LIST.
type feature func(*rand.Rand) (setup []string, query func() string)

// features is filled in init, by the file of each.
var features = map[string]feature{}

// TestRandomFeaturesAgreeWithDuckDB is a short round for each type and each family of functions. For a long one:
//
//	go test -run RandomFeatures/numbers -v -timeout 1h -random.rounds 20 -random.each 1000
func TestRandomFeaturesAgreeWithDuckDB(t *testing.T) {
	for i, name := range slices.Sorted(maps.Keys(features)) {
		t.Run(name, func(t *testing.T) {
			playRounds(t, *randomSeed+uint64(i), *randomRounds, func(r *round) {
				setup, query := features[name](r.random)
				r.setup = slices.Clone(setup)
				var writes []trial
				for _, statement := range setup {
					writes = append(writes, trial{sql: statement})
				}
				r.run(writes)
				queries := make([]string, *randomEach)
				for i := range queries {
					queries[i] = query()
				}
				r.runAroundCompaction(r.ask(queries))
			})
		})
	}
}
