package ledger

import (
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// batchRows is the most rows that Generate hands over at a time.
const batchRows = 1 << 13

// Generate passes all the table's rows to emit, in order.
func (t *Table) Generate(emit func(*vector.Batch) error) error {
	w := t.newWalk()
	batch := vector.NewBatch(types.OfColumns(t.Columns("")))
	members, constant := make([][]int64, len(t.sizes)), make([]int64, batchRows)
	for from := 0; from < t.Rows; from += batchRows {
		batch.Rows = min(batchRows, t.Rows-from)
		for row := range batch.Rows {
			w.step(from + row)
			for e, member := range w.members {
				members[e] = append(members[e][:row], int64(member))
			}
		}
		for i, c := range t.columns {
			of := constant[:batch.Rows]
			if c.entity >= 0 {
				of = members[c.entity]
			}
			c.fill(batch.Columns[i], of, from)
		}
		if err := emit(batch); err != nil {
			return err
		}
	}
	return nil
}

// walk goes through the rows of a table, and knows each entity's member in the current one.
type walk struct {
	*Table
	lengths         *rand.Rand
	urns            []*urn
	members         []int
	periods, period int
	documents       int
}

func (t *Table) newWalk() *walk {
	w := &walk{Table: t, lengths: t.random("lengths"), members: make([]int, len(t.sizes)), periods: 1, period: -1}
	for e, entity := range t.model.entities {
		w.urns = append(w.urns, newUrn(t.random(entity.name), t.sizes[e]))
		if entity.pace == eachPeriod {
			w.periods = t.sizes[e]
		}
	}
	return w
}

// step moves to a row. A period opens with member 0 of all that is drawn, whose values
// are those that the suite looks for, so that no query comes back empty by chance.
func (w *walk) step(row int) {
	slowest := w.slowestChange(row)
	if slowest <= eachSerial {
		w.documents++
	}
	for e, entity := range w.model.entities {
		switch {
		case entity.pace < slowest:
		case entity.pace == eachPeriod:
			w.members[e] = w.period
		case entity.pace == eachSerial:
			w.members[e] = (w.documents - 1) % w.sizes[e]
		case slowest == eachPeriod:
			w.members[e] = 0
		default:
			w.members[e] = w.urns[e].draw()
		}
	}
}

// slowestChange decides what begins with a row. Whatever has a faster pace changes too.
func (w *walk) slowestChange(row int) pace {
	switch period := row * w.periods / w.Rows; {
	case period != w.period:
		w.period = period
		return eachPeriod
	case w.lengths.IntN(w.model.lines) != 0:
		return eachLine
	case w.lengths.IntN(batchDocuments) != 0:
		return eachSerial
	}
	return eachBatch
}

// dealEvery is how often a draw is dealt from the deck. An entity has shown all its
// members after that many draws for each, however rare the skew makes some.
const dealEvery = 4

// skewed draws from 0 to n-1. The lowest eighth of them get half of the draws.
func skewed(random *rand.Rand, n int) int {
	u := random.Float64()
	return int(float64(n) * u * u * u)
}

// urn draws the members of an entity.
type urn struct {
	random *rand.Rand
	deck   []int // every member, shuffled
	draws  int
}

func newUrn(random *rand.Rand, members int) *urn {
	return &urn{random: random, deck: random.Perm(members)}
}

func (u *urn) draw() int {
	u.draws++
	if u.draws%dealEvery != 0 {
		return skewed(u.random, len(u.deck))
	}
	card := u.draws / dealEvery % len(u.deck)
	if card == 0 {
		u.random.Shuffle(len(u.deck), func(i, j int) { u.deck[i], u.deck[j] = u.deck[j], u.deck[i] })
	}
	return u.deck[card]
}
