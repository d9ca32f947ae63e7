package follow

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
)

// newKeys finds the columns that a batch of messages calls for. A message that is rejected calls for none.
type newKeys struct {
	limit int
	taken map[string]bool // the table's columns, by folded name
	found []types.Column
	at    map[string]int // positions in found, by folded name
	// kept is how many of found the earlier messages have called for, and offered the current one's values.
	kept    int
	offered []offeredValue
}

type offeredValue struct {
	at   int
	kind types.Kind
}

func newNewKeys(columns []types.Column, limit int) *newKeys {
	k := &newKeys{limit: limit, taken: map[string]bool{}, at: map[string]int{}}
	for _, c := range columns {
		k.taken[types.FoldName(c.Name)] = true
	}
	return k
}

// offer returns why a key can get no column, if that is so. A null needs none.
func (k *newKeys) offer(key, value []byte) error {
	if len(value) == 0 || string(value) == "null" {
		return nil
	}
	name := strings.TrimSpace(string(key))
	at, known := k.at[types.FoldName(name)]
	switch {
	case known:
	case len(k.taken)+len(k.found) >= k.limit:
		return fmt.Errorf("the key %s has no column, and the table may have no more than %d (--max-columns)", literal.Quote(key), k.limit)
	case types.ValidateName(name) != nil || k.taken[types.FoldName(name)] || strings.ContainsRune(name, 0):
		return fmt.Errorf("the key %s cannot be the name of a new column", literal.Quote(key))
	default:
		at = len(k.found)
		k.at[types.FoldName(name)] = at
		k.found = append(k.found, types.Named(name, kindOf(value)))
	}
	k.offered = append(k.offered, offeredValue{at, kindOf(value)})
	return nil
}

func (k *newKeys) endMessage(fits bool) {
	if fits {
		for _, v := range k.offered {
			k.found[v.at].Type.Kind = commonKind(k.found[v.at].Type.Kind, v.kind)
		}
		k.kept = len(k.found)
	}
	for _, c := range k.found[k.kept:] {
		delete(k.at, types.FoldName(c.Name))
	}
	k.found, k.offered = k.found[:k.kept], k.offered[:0]
}

func (k *newKeys) columns() []types.Column { return slices.Clone(k.found) }

// kindOf returns the kind of column that holds a JSON value unharmed.
func kindOf(value []byte) types.Kind {
	switch value[0] {
	case '{', '[':
		return types.JSON
	case 't', 'f':
		return types.Boolean
	case '"':
		return kindOfString(jsontext.AppendUnquoted(nil, value))
	}
	if bytes.ContainsAny(value, ".eEIN") { // the last two are of Infinity and NaN
		return types.Double
	}
	if _, err := strconv.ParseInt(string(value), 10, 64); err != nil {
		return types.Text
	}
	return types.BigInt
}

func kindOfString(text []byte) types.Kind {
	const date, shortest = len("2006-01-02"), len("2006-01-02T15:04")
	if len(text) < shortest || text[len("2006")] != '-' {
		return types.Text
	}
	if _, err := literal.Parse(types.Of(types.TimestampTZ), string(text)); err != nil {
		return types.Text
	}
	if len(bytes.Trim(text[date+1:], "0123456789:.")) == 0 {
		return types.Timestamp
	}
	return types.TimestampTZ
}

// commonKind returns one that holds the values of both. Text takes any value.
func commonKind(a, b types.Kind) types.Kind {
	are := func(x, y types.Kind) bool { return a == x && b == y || a == y && b == x }
	switch {
	case a == b:
		return a
	case are(types.BigInt, types.Double):
		return types.Double
	case are(types.Timestamp, types.TimestampTZ):
		return types.TimestampTZ
	case a == types.JSON || b == types.JSON:
		return types.JSON
	default:
		return types.Text
	}
}
