package ledger

import "math/rand/v2"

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
