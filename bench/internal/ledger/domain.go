package ledger

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
)

const (
	// nameWidth is the width from which text is a name and not a code.
	nameWidth = 15
	// sparseness is how many codes or amounts are possible for each one in use.
	sparseness = 100
	// denseness takes its place in a column whose sums must fit 32 bits.
	denseness = 2
)

var loadDate = calendar.Days(2005, 12, 1)

// domain returns the different values of a column, the commonest first.
func (t *Table) domain(f Field, random *rand.Rand) ([]types.Value, error) {
	if first, ok := t.model.counted[f.number()]; ok {
		numbers := through(first, first+f.Distinct-1)
		slices.Reverse(numbers)
		return spell(f, numbers), nil
	}
	switch {
	case f.Type.Kind == types.Date:
		return spell(f, through(int(loadDate), int(loadDate)+f.Distinct-1)), nil
	case f.Type.Kind == types.Text && f.Width >= nameWidth:
		return names(f, random), nil
	}
	spread := sparseness
	if slices.Contains(t.model.dense, f.number()) {
		spread = denseness
	}
	possible := int(min(math.Pow10(f.digits()), float64(spread*f.Distinct)))
	if possible < f.Distinct {
		return nil, fmt.Errorf("%d digits cannot hold %d values", f.digits(), f.Distinct)
	}
	numbers := different(f.Distinct, func() int { return random.IntN(possible) })
	if f.Type.IsNumeric() {
		slices.Sort(numbers)
	}
	return spell(f, numbers), nil
}

func (f Field) digits() int {
	switch f.Type.Kind {
	case types.Text:
		return f.Width
	case types.Decimal:
		return f.Type.Precision
	}
	return 18
}

// different draws until it has n different values.
func different[T comparable](n int, draw func() T) []T {
	values, seen := make([]T, 0, n), make(map[T]bool, n)
	for len(values) < n {
		if v := draw(); !seen[v] {
			values, seen[v] = append(values, v), true
		}
	}
	return values
}

// spell makes numbers values of a column. As text they are filled with zeros.
func spell(f Field, numbers []int) []types.Value {
	values := make([]types.Value, len(numbers))
	for i, n := range numbers {
		if f.Type.Kind == types.Text {
			values[i] = types.TextValue(fmt.Sprintf("%0*d", f.Width, n))
		} else {
			values[i] = types.IntValue(int64(n))
		}
	}
	return values
}

// names are words of random syllables that fill from a quarter to three quarters of
// the column, and then blanks.
func names(f Field, random *rand.Rand) []types.Value {
	const consonants, vowels, syllablesPerWord = "BDFGHKMNPRSTWYZ", "AEIOU", 3
	return different(f.Distinct, func() types.Value {
		var name []byte
		for length := f.Width/4 + random.IntN(f.Width/2+1); len(name) < length; {
			name = append(name, consonants[random.IntN(len(consonants))], vowels[random.IntN(len(vowels))])
			if random.IntN(syllablesPerWord) == 0 {
				name = append(name, ' ')
			}
		}
		return types.TextValue(fmt.Sprintf("%-*s", f.Width, name))
	})
}

// periods spells n periods as DD, YYYYMM or YYYYMMDD, whichever has the column's width.
func periods(f Field, n, daysPerMonth int) ([]types.Value, error) {
	numbers := make([]int, n)
	for p := range numbers {
		months, day := firstMonth-1+p/daysPerMonth, 1+p%daysPerMonth
		month := (firstYear+months/12)*100 + 1 + months%12
		switch f.Width {
		case len("DD"):
			numbers[p] = day
		case len("YYYYMM"):
			numbers[p] = month
		case len("YYYYMMDD"):
			numbers[p] = month*100 + day
		default:
			return nil, fmt.Errorf("no date is %d characters wide", f.Width)
		}
	}
	return spell(f, numbers), nil
}

// putFirst makes text the commonest value of a domain, and keeps its size.
func putFirst(domain []types.Value, f Field, text string) error {
	if f.Type.Kind != types.Text || len(text) != f.Width {
		return fmt.Errorf("the suite looks for %q, which is not text of the column's width", text)
	}
	value := types.TextValue(text)
	if at := slices.Index(domain, value); at >= 0 {
		domain[at] = domain[0]
	}
	domain[0] = value
	return nil
}
