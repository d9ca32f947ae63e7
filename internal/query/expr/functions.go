package expr

import "unicode"

func init() {
	addFunctions("Choosing", map[Op]*operator{
		"coalesce": {typing: unifies, mode: lazy, rewrite: rewriteCoalesce, prepare: prepareCoalesce},
		"nullif":   {typing: typing{least: 2, most: 2}, rewrite: rewriteNullIf},
		"if":       {typing: typing{least: 3, most: 3}, rewrite: rewriteIf},
		"least":    {typing: unifies, mode: nullAware, prepare: prepareExtreme(-1)},
		"greatest": {typing: unifies, mode: nullAware, prepare: prepareExtreme(1)},
	})
	addFunctions("Numbers", map[Op]*operator{
		"abs":   {typing: keepsNumber, prepare: prepareAbs},
		"round": {typing: rounds(nearest), rewrite: rewriteRound, prepare: prepareRound(nearest)},
		"trunc": {typing: rounds(towardZero), rewrite: rewriteRound, prepare: prepareRound(towardZero)},
		"floor": {typing: dropsFraction, prepare: prepareFloor},
		"ceil":  {typing: dropsFraction, prepare: prepareCeil},
	})
	addFunctions("Numbers", realFunctions())
	addFunctions("Text", textFunctions())
	addFunctions("Text", composingFunctions())
	addFunctions("Encodings and digests", encodingFunctions())
	addFunctions("Regular expressions", regexpFunctions())
	addSynonyms(map[string]Op{
		"ceiling": "ceil", "mod": Remainder, "power": "pow", "substr": "substring",
		"len": "length", "char_length": "length", "character_length": "length",
		"lcase": "lower", "ucase": "upper", "position": "strpos", "instr": "strpos",
		"prefix": "starts_with", "suffix": "ends_with", "ord": "unicode",
	})
}

func textFunctions() map[Op]*operator {
	trims := takes(varchar, varchar, varchar).lastOptional()
	return map[Op]*operator{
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
	}
}
