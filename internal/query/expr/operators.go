package expr

import (
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
)

func init() {
	addOperators(operatorTable())
	checks[types.Text] = func(_ types.Type, value string) bool { return utf8.ValidString(value) }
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
		Add:        {typing: arithmetic(sumType), prepare: roundsSingles(prepareAdd)},
		Subtract:   {typing: arithmetic(differenceType), prepare: roundsSingles(prepareAdd)},
		Multiply:   {typing: arithmetic(productType), rewrite: rewriteMultiply, prepare: roundsSingles(prepareMultiply)},
		Divide:     {typing: divides, prepare: roundsSingles(prepareDivide)},
		Quotient:   {typing: arithmetic(quotientType), rewrite: rewriteDivision, prepare: roundsSingles(prepareQuotient)},
		Remainder:  {typing: arithmetic(remainderType), rewrite: rewriteDivision, prepare: prepareRemainder},
		Negate:     {typing: keepsNumber, prepare: prepareNegate},
		Average:    {typing: averages, prepare: prepareAverage},
		Join:       {typing: castsAll(varchar, 2, 2), prepare: prepareConcat},
		AddMonths:  {typing: takes(timestamp, timestamp, bigint), prepare: prepareAddMonths},
		AddMicros:  {typing: takes(timestamp, timestamp, bigint), prepare: prepareAdd},

		strictRemainder: {typing: takes(double, double, double), prepare: prepareStrictRemainder},
	}
}
