package expr

import "unicode"

func init() {
	addFunctions("Choosing", choosingFunctions())
	addFunctions("Numbers", numberFunctions())
	addFunctions("Numbers", realFunctions())
	addFunctions("Powers, logarithms and angles", analyticFunctions())
	addFunctions("Text", textFunctions())
	addFunctions("Text", composingFunctions())
	addFunctions("Encodings and digests", encodingFunctions())
	addFunctions("Regular expressions", regexpFunctions())
	addFunctions("Operators by name", operatorFunctions())
	addOperators(map[Op]*operator{"^@": {typing: takes(boolean, varchar, varchar), rewrite: callsInstead("starts_with")}})
	addSynonyms(map[string]Op{
		"ceiling": "ceil", "power": "pow", "substr": "substring",
		"len": "length", "char_length": "length", "character_length": "length",
		"lcase": "lower", "ucase": "upper", "position": "strpos", "instr": "strpos",
		"prefix": "starts_with", "suffix": "ends_with", "ord": "unicode",
	})
}

func choosingFunctions() map[Op]*operator {
	return map[Op]*operator{
		"coalesce": {typing: unifies, mode: lazy, rewrite: rewriteCoalesce, prepare: prepareCoalesce,
			usage: "coalesce(x, …); ifnull(x, y)", doc: "The first that is not NULL"},
		"nullif": {typing: typing{least: 2, most: 2}, rewrite: rewriteNullIf, usage: "nullif(x, y)", doc: "NULL if x equals y, and else x"},
		"if":     {typing: typing{least: 3, most: 3}, rewrite: rewriteIf, usage: "if(condition, x, y)", doc: "x if the condition is true, and else y"},
		"least":  {typing: unifies, mode: nullAware, prepare: prepareExtreme(-1), usage: "least(x, …)", doc: "The least that is not NULL"},
		"greatest": {typing: unifies, mode: nullAware, prepare: prepareExtreme(1),
			usage: "greatest(x, …)", doc: "The greatest that is not NULL"},
	}
}

func numberFunctions() map[Op]*operator {
	return map[Op]*operator{
		"abs": {typing: keepsNumber, prepare: prepareAbs, usage: "abs(x)", doc: "x without its sign"},
		"round": {typing: rounds(nearest), rewrite: rewriteRound, prepare: prepareRound(nearest),
			usage: "round(x [, places])", doc: "Halves go away from zero. places may be negative; for a DECIMAL it is a constant"},
		"trunc": {typing: rounds(towardZero), rewrite: rewriteRound, prepare: prepareRound(towardZero),
			usage: "trunc(x [, places])", doc: "As `round`, but toward zero"},
		"floor": {typing: dropsFraction, prepare: prepareFloor, usage: "floor(x)", doc: "Rounded down to a whole number"},
		"ceil":  {typing: dropsFraction, prepare: prepareCeil, usage: "ceil(x)", doc: "Rounded up to a whole number"},
	}
}

func textFunctions() map[Op]*operator {
	trims, cuts, tests := takes(varchar, varchar, varchar).lastOptional(), takes(varchar, varchar, bigint), takes(boolean, varchar, varchar)
	return map[Op]*operator{
		"length": {typing: takes(bigint, varchar), prepare: prepareLength, usage: "length(s)", doc: "The number of characters, or of a LIST's elements"},
		"strlen": {typing: takes(bigint, varchar), prepare: prepareStrlen, usage: "strlen(s)", doc: "The number of bytes"},
		"bit_length": {typing: takes(bigint, varchar), usage: "bit_length(s)", doc: "The number of bits",
			rewrite: func(_ Op, args []*Expr) (*Expr, error) {
				return callOn(Multiply, call("strlen", given(args[0])), given(BigInt(8)))
			}},
		"lower": {typing: takes(varchar, varchar), prepare: mapsCase(unicode.ToLower), usage: "lower(s)", doc: "In lower case"},
		"upper": {typing: takes(varchar, varchar), prepare: mapsCase(toUpper), usage: "upper(s)", doc: "In upper case"},
		"concat": {typing: castsAll(varchar, 1, unlimited), mode: nullAware, prepare: prepareConcat,
			usage: "concat(x, …)", doc: "Joins values of any types as text, and ignores those that are NULL"},
		"replace": {typing: takes(varchar, varchar, varchar, varchar), prepare: prepareReplace,
			usage: "replace(s, old, new)", doc: "With new in place of every old"},
		"substring": {typing: takes(varchar, varchar, bigint, bigint).lastOptional(), prepare: prepareSubstring,
			usage: "substring(s, start [, length]); substring(s FROM start FOR length)", doc: "A negative start counts from the end, and a negative length backwards"},
		"left":  {typing: cuts, prepare: prepareLeft, usage: "left(s, n)", doc: "The first n characters. A negative n keeps all but so many"},
		"right": {typing: cuts, prepare: prepareRight, usage: "right(s, n)", doc: "The last n characters. A negative n keeps all but so many"},
		"trim": {typing: trims, prepare: prepareTrim(leading | trailing),
			usage: "trim(s [, characters]); trim([BOTH | LEADING | TRAILING] [characters] FROM s)", doc: "Without those characters, or spaces, at the ends"},
		"ltrim":       {typing: trims, prepare: prepareTrim(leading), usage: "ltrim(s [, characters])", doc: "As `trim`, at the start"},
		"rtrim":       {typing: trims, prepare: prepareTrim(trailing), usage: "rtrim(s [, characters])", doc: "As `trim`, at the end"},
		"contains":    {typing: tests, prepare: prepareContains, usage: "contains(s, t)", doc: "Whether t is in s, which may also be a LIST or a MAP"},
		"starts_with": {typing: tests, prepare: prepareStartsWith, usage: "starts_with(s, t); s ^@ t", doc: "Whether s starts with t"},
		"ends_with":   {typing: tests, prepare: prepareEndsWith, usage: "ends_with(s, t)", doc: "Whether s ends with t"},
		"strpos": {typing: takes(bigint, varchar, varchar), prepare: prepareStrpos,
			usage: "strpos(s, t); position(t IN s)", doc: "Where t first is in s, or 0"},
	}
}

func operatorFunctions() map[Op]*operator {
	named := func(least, most int, rewrite rewriter) *operator {
		return &operator{typing: typing{least: least, most: most}, rewrite: rewrite}
	}
	floorQuotient := func(args []*Expr) term { return call("floor", call(Divide, given(args[0]), given(args[1]))) }
	return map[Op]*operator{
		"add":      named(2, 2, callsInstead(Add)).documented("add(x, y)", "`x + y`"),
		"subtract": named(1, 2, rewriteSubtract).documented("subtract(x [, y])", "`x - y`, or `-x`"),
		"multiply": named(2, 2, callsInstead(Multiply)).documented("multiply(x, y)", "`x * y`"),
		"divide":   named(2, 2, callsInstead(Quotient)).documented("divide(x, y)", "`x // y`"),
		"mod":      named(2, 2, callsInstead(Remainder)).documented("mod(x, y)", "`x % y`"),
		"fdiv": named(2, 2, func(_ Op, args []*Expr) (*Expr, error) { return floorQuotient(args)() }).
			documented("fdiv(x, y)", "`floor(x / y)`"),
		"fmod": named(2, 2, func(_ Op, args []*Expr) (*Expr, error) {
			return callOn(Subtract, given(args[0]), call(Multiply, given(args[1]), floorQuotient(args)))
		}).documented("fmod(x, y)", "`x - y * floor(x / y)`, which has the sign of y"),
		"like_escape":      named(3, 3, callsInstead(Like)).documented("like_escape(s, pattern, c)", "`s LIKE pattern ESCAPE c`"),
		"ilike_escape":     named(3, 3, callsInstead(ILike)).documented("ilike_escape(s, pattern, c)", "`s ILIKE pattern ESCAPE c`"),
		"not_like_escape":  named(3, 3, negates(Like)).documented("not_like_escape(s, pattern, c)", "`s NOT LIKE pattern ESCAPE c`"),
		"not_ilike_escape": named(3, 3, negates(ILike)).documented("not_ilike_escape(s, pattern, c)", "`s NOT ILIKE pattern ESCAPE c`"),
	}
}

// callsInstead passes the arguments on to another operator.
func callsInstead(op Op) rewriter {
	return func(_ Op, args []*Expr) (*Expr, error) { return Call(op, args...) }
}

func negates(op Op) rewriter {
	return func(_ Op, args []*Expr) (*Expr, error) {
		return callOn(Not, func() (*Expr, error) { return Call(op, args...) })
	}
}

func rewriteSubtract(_ Op, args []*Expr) (*Expr, error) {
	if len(args) == 1 {
		return Call(Negate, args...)
	}
	return Call(Subtract, args...)
}
