package expr

import (
	"maps"
	"slices"
	"unicode"
)

// operator defines an operator or a function.
type operator struct {
	typing
	mode mode
	// rewrite, if set, makes the expression for converted arguments in place of apply.
	rewrite func(op Op, args []*Expr) (*Expr, error)
	// prepare sets a node's run or test. It is nil if rewrite always gives other operators.
	prepare func(n *node)
}

var (
	operators map[Op]*operator // all that there are
	functions map[Op]*operator // those that SQL calls by name
)

// synonyms are other names of functions.
var synonyms = map[string]Op{
	"ceiling": "ceil", "mod": Remainder, "substr": "substring",
	"len": "length", "char_length": "length", "character_length": "length",
	"lcase": "lower", "ucase": "upper", "position": "strpos", "instr": "strpos",
	"prefix": "starts_with", "suffix": "ends_with", "datepart": "date_part", "datetrunc": "date_trunc",
	"dayofmonth": "day", "weekday": "dayofweek", "weekofyear": "week",
	"power": "pow", "ord": "unicode", "datediff": "date_diff",
}

// The tables are filled here because the rules in them refer back to them.
func init() {
	functions = functionTable()
	for _, family := range []map[Op]*operator{
		realFunctions(), composingFunctions(), encodingFunctions(), regexpFunctions(), dateMathFunctions(), dateTextFunctions(),
	} {
		maps.Copy(functions, family)
	}
	operators = operatorTable()
	addDateFunctions(functions, operators)
	addIntervalFunctions(functions, operators)
	maps.Copy(operators, functions)
}

func operatorTable() map[Op]*operator {
	comparison := &operator{typing: compares, rewrite: rewriteComparison, prepare: prepareComparison}
	connective := &operator{typing: castsAll(boolean, 2, unlimited), mode: lazy, rewrite: rewriteConnective, prepare: prepareConnective}
	nullTest := &operator{typing: testsNull, mode: nullAware, prepare: prepareNullTest}
	like := &operator{typing: takes(boolean, varchar, varchar, varchar).lastOptional(), rewrite: rewriteLike, prepare: prepareLike}
	cast := &operator{typing: typing{least: 1, most: 1}, prepare: prepareCast}
	lookup := &operator{typing: looksUp, mode: nullAware, prepare: prepareLookup}
	return map[Op]*operator{
		Eq: comparison, Ne: comparison, Lt: comparison, Le: comparison, Gt: comparison, Ge: comparison,
		And: connective, Or: connective, IsNull: nullTest, IsNotNull: nullTest,
		Like: like, ILike: like, Cast: cast, TryCast: cast, lookupEqual: lookup, lookupBelow: lookup,

		Not:        {typing: castsAll(boolean, 1, 1), rewrite: rewriteNot, prepare: prepareNot},
		IsDistinct: {typing: compares, mode: nullAware, rewrite: rewriteIsDistinct, prepare: prepareIsDistinct},
		In:         {typing: comparesList, rewrite: rewriteIn, prepare: prepareIn},
		Case:       {typing: chooses, mode: lazy, rewrite: rewriteCase, prepare: prepareCase},
		Add:        {typing: arithmetic(sumType), prepare: prepareAdd},
		Subtract:   {typing: arithmetic(differenceType), prepare: prepareAdd},
		Multiply:   {typing: arithmetic(productType), rewrite: rewriteMultiply, prepare: prepareMultiply},
		Divide:     {typing: takes(double, double, double), prepare: prepareDivide},
		Quotient:   {typing: arithmetic(quotientType), rewrite: rewriteDivision, prepare: prepareQuotient},
		Remainder:  {typing: arithmetic(remainderType), rewrite: rewriteDivision, prepare: prepareRemainder},
		Negate:     {typing: keepsNumber, prepare: prepareNegate},
		Average:    {typing: averages, prepare: prepareAverage},
		Join:       {typing: castsAll(varchar, 2, 2), prepare: prepareConcat},
		AddMonths:  {typing: takes(timestamp, timestamp, bigint), prepare: prepareAddMonths},
		AddMicros:  {typing: takes(timestamp, timestamp, bigint), prepare: prepareAdd},

		strictRemainder: {typing: takes(double, double, double), prepare: prepareStrictRemainder},
	}
}

func functionTable() map[Op]*operator {
	trims := takes(varchar, varchar, varchar).lastOptional()
	return map[Op]*operator{
		"coalesce": {typing: unifies, mode: lazy, rewrite: rewriteCoalesce, prepare: prepareCoalesce},
		"nullif":   {typing: typing{least: 2, most: 2}, rewrite: rewriteNullIf},
		"if":       {typing: typing{least: 3, most: 3}, rewrite: rewriteIf},
		"least":    {typing: unifies, mode: nullAware, prepare: prepareExtreme(-1)},
		"greatest": {typing: unifies, mode: nullAware, prepare: prepareExtreme(1)},

		"abs":   {typing: keepsNumber, prepare: prepareAbs},
		"round": {typing: rounds(nearest), rewrite: rewriteRound, prepare: prepareRound(nearest)},
		"trunc": {typing: rounds(towardZero), rewrite: rewriteRound, prepare: prepareRound(towardZero)},
		"floor": {typing: dropsFraction, prepare: prepareFloor},
		"ceil":  {typing: dropsFraction, prepare: prepareCeil},

		"length":      {typing: takes(bigint, varchar), prepare: prepareLength},
		"lower":       {typing: takes(varchar, varchar), prepare: mapsCase(unicode.ToLower)},
		"upper":       {typing: takes(varchar, varchar), prepare: mapsCase(toUpper)},
		"concat":      {typing: castsAll(varchar, 1, unlimited), mode: nullAware, prepare: prepareConcat},
		"replace":     {typing: takes(varchar, varchar, varchar, varchar), prepare: prepareReplace},
		"substring":   {typing: takes(varchar, varchar, bigint, bigint).lastOptional(), prepare: prepareSubstring},
		"left":        {typing: takes(varchar, varchar, bigint), prepare: prepareLeft},
		"right":       {typing: takes(varchar, varchar, bigint), prepare: prepareRight},
		"trim":        {typing: trims, prepare: prepareTrim(leading | trailing)},
		"ltrim":       {typing: trims, prepare: prepareTrim(leading)},
		"rtrim":       {typing: trims, prepare: prepareTrim(trailing)},
		"contains":    {typing: takes(boolean, varchar, varchar), prepare: prepareContains},
		"starts_with": {typing: takes(boolean, varchar, varchar), prepare: prepareStartsWith},
		"ends_with":   {typing: takes(boolean, varchar, varchar), prepare: prepareEndsWith},
		"strpos":      {typing: takes(bigint, varchar, varchar), prepare: prepareStrpos},

		"date_part":  {typing: typing{least: 2, most: 2}, rewrite: rewriteDatePart},
		"date_trunc": {typing: typing{least: 2, most: 2}, rewrite: rewriteDateTrunc},
		"epoch":      {typing: takes(double, timestamp), prepare: prepareEpoch},
	}
}

// Function finds the function that SQL calls by a name in lower case.
func Function(name string) (Op, bool) {
	if op, ok := synonyms[name]; ok {
		return op, true
	}
	return Op(name), functions[Op(name)] != nil
}

// FunctionNames lists the names that Function finds, in order.
func FunctionNames() []string {
	names := slices.Collect(maps.Keys(synonyms))
	for op := range functions {
		names = append(names, string(op))
	}
	slices.Sort(names)
	return names
}
