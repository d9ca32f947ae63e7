package sql

import (
	"github.com/scand-db/scand/internal/data/keyword"
	"github.com/scand-db/scand/internal/data/types"
)

// QuoteName returns name as SQL must spell it.
func QuoteName(name string) string { return types.QuoteName(name) }

var reserved, unreserved, wordSet = keyword.Reserved, keyword.Unreserved, keyword.Set

// unsupportedSyntax names the feature that a token starts. It is consulted only
// when the grammar has no place for that token.
var unsupportedSyntax = map[string]string{
	"using": "USING", "returning": "RETURNING", "collate": "COLLATE",
	"default": "DEFAULT", "symmetric": "BETWEEN SYMMETRIC", "$": "a named parameter",
}

var unsupportedStatements = wordSet("analyze attach call checkpoint detach export import install load pragma use vacuum")
