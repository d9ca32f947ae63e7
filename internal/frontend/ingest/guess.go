package ingest

import (
	"cmp"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// maxStrays is how many values of text a chunk's column may have and still be looked at.
const maxStrays = 16

// The questions that a value may raise, and the answers to each.
const (
	whichMark = iota
	whichOrder
	questions
)

var (
	marks  = []locale.Mark{locale.Point, locale.Comma}
	orders = []locale.Order{locale.DMY, locale.MDY, locale.YMD}
)

// guess is what the values of a column in one file show.
type guess struct {
	tally // of the values that mean the same by every convention
	polls [questions]poll

	texts    int64
	stray    example // the first text
	zoned    bool    // it is a time with an offset
	gaveUp   bool    // texts has not counted all
	nulls    uint16  // bit i is set if usualNulls[i] occurs
	currency string  // the first sign of one
	codeLike example // the first number or date that could be a code
	versions versions
	declared types.Type
	answers  [questions]int // once they are settled
}

// poll is the values of a column that raise a question, as each answer would read them.
type poll struct {
	values  int64
	tallies [3]tally
	first   example
}

// example is a value for a message. Its place is an offset in its chunk, and then its line.
type example struct {
	quoted string
	place  int
}

func (e *example) offer(text []byte, place int) {
	if e.quoted == "" {
		*e = example{literal.Quote(text), place}
	}
}

func (e *example) merge(later example) {
	if e.quoted == "" {
		*e = later
	}
}

// locate turns the offsets of g's examples into lines.
func (g *guess) locate(lineOf func(offset int) int) {
	for _, e := range []*example{&g.stray, &g.codeLike, &g.versions.first, &g.polls[whichMark].first, &g.polls[whichOrder].first} {
		if e.quoted != "" {
			e.place = lineOf(e.place)
		}
	}
}

func (g *guess) merge(later *guess) {
	g.tally.merge(later.tally)
	g.codeLike.merge(later.codeLike)
	g.versions.merge(&later.versions)
	for q := range g.polls {
		p := &g.polls[q]
		p.values += later.polls[q].values
		p.first.merge(later.polls[q].first)
		for i := range p.tallies {
			p.tallies[i].merge(later.polls[q].tallies[i])
		}
	}
	if g.texts == 0 {
		g.stray, g.zoned = later.stray, later.zoned
	}
	g.texts, g.gaveUp, g.nulls = g.texts+later.texts, g.gaveUp || later.gaveUp, g.nulls|later.nulls
	g.currency = cmp.Or(g.currency, later.currency)
}

// answerSet has bit i set for answer i.
type answerSet uint8

const anyAnswer answerSet = 1<<3 - 1

// leaders returns the answers that fit the most values, and the first of them.
func (p *poll) leaders() (set answerSet, first int) {
	for i, t := range p.tallies {
		if t.values > p.tallies[first].values {
			set, first = 0, i
		}
		if t.values == p.tallies[first].values {
			set |= 1 << i
		}
	}
	return set, first
}

// outcome returns the tally of all values under g's answers.
func (g *guess) outcome() tally {
	all := g.tally
	for q := range g.polls {
		t := g.polls[q].tallies[g.answers[q]]
		all.merge(t)
		if t.values < g.polls[q].values {
			all.seen |= seenText
		}
	}
	return all
}
