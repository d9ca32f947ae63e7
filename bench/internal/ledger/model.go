package ledger

import (
	"slices"
	"strconv"
	"strings"
)

// pace says when an entity changes.
type pace int

const (
	eachPeriod pace = iota // moves on to the next month or day
	eachBatch              // is drawn for a run of documents that were entered together
	eachSerial             // counts documents, and wraps around
	eachHeader             // is drawn for a document
	eachLine               // is drawn for a row
)

// entity is a thing, such as a customer, of which some columns are functions. It has
// as many members as the most varied of them has values.
type entity struct {
	name    string
	pace    pace
	columns []int // by the number in their names
}

// model says how the rows of a table come about.
type model struct {
	lines    int // of a document, on average
	days     int // of a month, each being a period; 1 if the periods are months
	entities []entity
	// counted has the first value of each column that counts up, such as a year.
	counted map[int]int
	// dense has the columns of small amounts, whose sums the suite casts to INT(32).
	dense []int
}

const (
	// batchDocuments is the average number of documents in a batch.
	batchDocuments = 50
	// The first month is where the suite's range of dates begins.
	firstYear, firstMonth = 1996, 2
)

// models is a reading of the columns' widths and distinct counts, and of the queries.
// The paper does not say what its columns mean.
var models = map[string]model{
	"DATA1": {lines: 4, days: 1, entities: []entity{
		{"month", eachPeriod, []int{15, 41}},
		{"department", eachBatch, []int{3, 7, 9, 11, 16, 17, 18, 29, 30}},
		{"order", eachHeader, []int{8, 49}},
		{"cost centre", eachHeader, []int{31, 32, 34, 35, 36, 37, 38, 39}},
		{"item", eachLine, []int{33, 50}},
		{"account", eachLine, []int{43, 44, 45, 46, 47, 51}},
		{"amount", eachLine, []int{52}},
	}},
	"DATA2": {lines: 4, days: 28, dense: []int{65}, entities: []entity{
		{"day", eachPeriod, []int{56, 57, 68, 69}},
		{"store", eachBatch, through(51, 55)},
		{"receipt", eachSerial, []int{50}},
		{"customer", eachHeader, through(3, 49)},
		{"product", eachLine, []int{58, 59, 60, 61, 66}},
		{"quantity", eachLine, []int{64}},
		{"amount", eachLine, []int{65}},
		{"discount", eachLine, []int{67}},
		{"cost", eachLine, []int{70}},
	}},
	"DATA3": {lines: 2, counted: map[int]int{5: 1966, 6: 0}, entities: []entity{
		{"branch", eachBatch, []int{4, 14, 18, 21}},
		{"customer", eachHeader, []int{13, 15, 16, 17, 19, 20, 22}},
		{"holding", eachLine, []int{3, 5, 6, 11, 12}},
		{"product", eachLine, through(7, 10)},
	}},
}

func through(first, last int) (numbers []int) {
	for n := first; n <= last; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

// number returns the number in a column's name, or 0.
func (f Field) number() int {
	n, _ := strconv.Atoi(strings.TrimPrefix(f.Name, "Column"))
	return n
}

// entityOf returns the position of the entity that a column depends on, or -1.
func (m model) entityOf(f Field) int {
	return slices.IndexFunc(m.entities, func(e entity) bool { return slices.Contains(e.columns, f.number()) })
}
