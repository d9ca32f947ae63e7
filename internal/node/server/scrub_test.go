package server

import (
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

func TestEachExtentIsScrubbedOnceInAPeriodAndNotAllAtOnce(t *testing.T) {
	const days, extents = 14, 1400
	start, day := time.Now(), 24*time.Hour
	var perDay [days]int
	for range extents {
		id, turns := catalog.NewExtentID("0"), 0
		for i := range time.Duration(days) {
			if isDueForScrub(id, start.Add(i*day), start.Add((i+1)*day), days*day) {
				turns++
				perDay[i]++
			}
		}
		if turns != 1 {
			t.Fatalf("extent %s has %d turns", id, turns)
		}
	}
	for _, n := range perDay {
		if n > 2*extents/days {
			t.Fatalf("the days have %v", perDay)
		}
	}
}
