package heuristic_test

import (
	"reflect"
	"testing"

	"github.com/scand-db/scand/internal/write/arrange/heuristic"
)

func TestPlans(t *testing.T) {
	const rows = 1 << 20
	const constant, unique, flag, country, day, part = 0, 1, 2, 3, 4, 5
	columns := []heuristic.Column{
		constant: {Distinct: 1, Common: []int64{rows}},
		unique:   {Distinct: rows, Common: []int64{1}},
		flag:     {Distinct: 2, Common: []int64{rows * 9 / 10, rows / 10}},
		country:  {Distinct: 30, Common: []int64{rows / 2}},
		day:      {Distinct: 512, Common: []int64{rows / 512}},
		part:     {Distinct: 1 << 16, Common: []int64{16}},
	}
	front := []int{country, flag, day, part}
	for name, want := range map[string]heuristic.Plan{
		"fvalue":                  {Front: front, ByFrequency: true},
		"reversed":                {Front: front, ByFrequency: true, Sort: []int{part, day, flag, country}},
		"single_value_blocks":     {Front: front, ByFrequency: true, Sort: []int{country, day, flag, part}},
		"average_distinct_values": {Front: front, ByFrequency: true, Sort: []int{part, day, country, flag}},
		"valuable_blocks":         {Front: front, ByFrequency: true, Sort: []int{part, day, country, flag}},
		"min_value_count":         {Sort: []int{flag, country, day, part}},
		"max_value_count":         {Sort: []int{part, day, country, flag}},
	} {
		if got := heuristic.Choose(name, columns, rows); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}
