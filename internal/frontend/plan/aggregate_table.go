package plan

import (
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// aggregateFunction is an aggregate as SQL knows it.
type aggregateFunction struct {
	name            string
	synonyms        []string
	least, optional int // arguments
	// withinGroup says that a key of ORDER BY can stand for the first argument.
	withinGroup bool
	rewrite     aggregateRewrite
	usage, doc  string
}

// aggregateTable is in the order of the manual.
var aggregateTable = []*aggregateFunction{
	{
		name: "count", least: 1, rewrite: countValues,
		usage: "count(*), count(x)", doc: "The number of rows, or of those in which x is not NULL",
	},
	{
		name: "count_if", synonyms: []string{"countif"}, least: 1, rewrite: ofBooleans(fragment.Sum),
		usage: "count_if(condition)", doc: "The number of rows in which the condition is true",
	},
	{
		name: "sum", least: 1, rewrite: total,
		usage: "sum(x)", doc: "The sum of numbers or intervals. That of integers up to BIGINT is a DECIMAL(38,0), and overflow is an error",
	},
	{
		name: "fsum", synonyms: []string{"kahan_sum", "sumkahan"}, least: 1, rewrite: ofDoubles(total),
		usage: "fsum(x)", doc: "The sum as a DOUBLE",
	},
	{
		name: "avg", synonyms: []string{"mean"}, least: 1, rewrite: average,
		usage: "avg(x)", doc: "The mean of numbers, as a DOUBLE, or of intervals, dates, times or timestamps",
	},
	{
		name: "favg", least: 1, rewrite: ofDoubles(average),
		usage: "favg(x)", doc: "The mean of x as a DOUBLE",
	},
	{
		name: "weighted_avg", synonyms: []string{"wavg"}, least: 2, rewrite: weightedAverage,
		usage: "weighted_avg(x, weight)", doc: "The weighted mean",
	},
	{
		name: "geomean", synonyms: []string{"geometric_mean"}, least: 1, rewrite: geometricMean,
		usage: "geomean(x)", doc: "The geometric mean of positive numbers",
	},
	{
		name: "product", least: 1, rewrite: moment(fragment.Product),
		usage: "product(x)", doc: "The product, as a DOUBLE",
	},
	{
		name: "min", least: 1, optional: 1, rewrite: extreme(fragment.Min),
		usage: "min(x[, n])", doc: "The least value, or a list of the n least",
	},
	{
		name: "max", least: 1, optional: 1, rewrite: extreme(fragment.Max),
		usage: "max(x[, n])", doc: "The greatest value, or a list of the n greatest",
	},
	{
		name: "bool_and", least: 1, rewrite: ofBooleans(fragment.Min),
		usage: "bool_and(x)", doc: "Whether all values are true",
	},
	{
		name: "bool_or", least: 1, rewrite: ofBooleans(fragment.Max),
		usage: "bool_or(x)", doc: "Whether any value is true",
	},
	{
		name: "bit_and", least: 1, rewrite: ofIntegers(fragment.BitAnd),
		usage: "bit_and(x)", doc: "The bits that all integers have",
	},
	{
		name: "bit_or", least: 1, rewrite: ofIntegers(fragment.BitOr),
		usage: "bit_or(x)", doc: "The bits that any integer has",
	},
	{
		name: "bit_xor", least: 1, rewrite: ofIntegers(fragment.BitXor),
		usage: "bit_xor(x)", doc: "The bits that an odd number of integers have",
	},

	{
		name: "first", synonyms: []string{"arbitrary"}, least: 1, rewrite: firstValue,
		usage: "first(x)", doc: "The first value, which may be NULL",
	},
	{
		name: "last", least: 1, rewrite: lastValue,
		usage: "last(x)", doc: "The last value, which may be NULL",
	},
	{
		name: "any_value", least: 1, rewrite: anyValue,
		usage: "any_value(x)", doc: "The first value that is not NULL",
	},
	{
		name: "arg_min", synonyms: []string{"argmin", "min_by"}, least: 2, optional: 1, rewrite: argExtreme(fragment.Min, skipEitherNull),
		usage: "arg_min(x, key[, n])", doc: "x in the row with the least key, or a list for the n least. Rows with a NULL in either are left out",
	},
	{
		name: "arg_max", synonyms: []string{"argmax", "max_by"}, least: 2, optional: 1, rewrite: argExtreme(fragment.Max, skipEitherNull),
		usage: "arg_max(x, key[, n])", doc: "x in the row with the greatest key, or a list for the n greatest. Rows with a NULL in either are left out",
	},
	{
		name: "arg_min_null", least: 2, rewrite: argExtreme(fragment.Min, skipNullKey),
		usage: "arg_min_null(x, key)", doc: "As arg_min, but x may be NULL",
	},
	{
		name: "arg_max_null", least: 2, rewrite: argExtreme(fragment.Max, skipNullKey),
		usage: "arg_max_null(x, key)", doc: "As arg_max, but x may be NULL",
	},
	{
		name: "arg_min_nulls_last", least: 2, optional: 1, rewrite: argExtreme(fragment.Min, skipNone),
		usage: "arg_min_nulls_last(x, key[, n])", doc: "As arg_min, but x may be NULL, and a NULL key comes last",
	},
	{
		name: "arg_max_nulls_last", least: 2, optional: 1, rewrite: argExtreme(fragment.Max, skipNone),
		usage: "arg_max_nulls_last(x, key[, n])", doc: "As arg_max, but x may be NULL, and a NULL key comes last",
	},
	{
		name: "list", synonyms: []string{"array_agg"}, least: 1, rewrite: collect,
		usage: "list(x)", doc: "A list of all values, NULLs too",
	},
	{
		name: "string_agg", synonyms: []string{"group_concat", "listagg"}, least: 1, optional: 1, rewrite: concatenate,
		usage: "string_agg(x[, separator])", doc: "All values as text, with a constant separator or a comma between them",
	},
	{
		name: "json_group_array", least: 1, rewrite: collectJSON,
		usage: "json_group_array(x)", doc: "A JSON array of all values, NULLs too",
	},
	{
		name: "mode", least: 1, withinGroup: true, rewrite: mode,
		usage: "mode(x)", doc: "The most frequent value",
	},
	{
		name: "histogram", least: 1, optional: 1, rewrite: histogram,
		usage: "histogram(x)", doc: "A MAP from each value to the number of its rows",
	},

	{
		name: "var_samp", synonyms: []string{"variance"}, least: 1, rewrite: moment(fragment.VarSamp),
		usage: "var_samp(x)", doc: "The variance of a sample",
	},
	{
		name: "var_pop", least: 1, rewrite: moment(fragment.VarPop),
		usage: "var_pop(x)", doc: "The variance of a population",
	},
	{
		name: "stddev_samp", synonyms: []string{"stddev"}, least: 1, rewrite: root(fragment.VarSamp),
		usage: "stddev_samp(x)", doc: "The standard deviation of a sample",
	},
	{
		name: "stddev_pop", least: 1, rewrite: root(fragment.VarPop),
		usage: "stddev_pop(x)", doc: "The standard deviation of a population",
	},
	{
		name: "sem", least: 1, rewrite: ofDoubles(standardError),
		usage: "sem(x)", doc: "The standard error of the mean: stddev_pop over the root of the count",
	},
	{
		name: "skewness", least: 1, rewrite: moment(fragment.Skewness),
		usage: "skewness(x)", doc: "The skewness of a sample",
	},
	{
		name: "kurtosis", least: 1, rewrite: moment(fragment.Kurtosis),
		usage: "kurtosis(x)", doc: "The excess kurtosis of a sample",
	},
	{
		name: "kurtosis_pop", least: 1, rewrite: moment(fragment.KurtosisPop),
		usage: "kurtosis_pop(x)", doc: "The excess kurtosis of a population",
	},
	{
		name: "entropy", least: 1, rewrite: entropy,
		usage: "entropy(x)", doc: "The entropy of the values, in bits",
	},
	{
		name: "median", least: 1, rewrite: median,
		usage: "median(x)", doc: "The exact median: interpolated for numbers and times, and otherwise the lower middle value",
	},
	{
		name: "mad", least: 1, rewrite: medianDeviation,
		usage: "mad(x)", doc: "The median distance from the median",
	},
	{
		name: "quantile_cont", least: 2, withinGroup: true, rewrite: exactQuantile(fragment.QuantileCont),
		usage: "quantile_cont(x, fraction)", doc: "The exact quantile, interpolated between two values. A list of fractions gives a list",
	},
	{
		name: "quantile_disc", synonyms: []string{"quantile"}, least: 2, withinGroup: true, rewrite: exactQuantile(fragment.QuantileDisc),
		usage: "quantile_disc(x, fraction)", doc: "The exact quantile, as one of the values. A list of fractions gives a list",
	},

	{
		name: "corr", least: 2, rewrite: ofPoints(fragment.Corr),
		usage: "corr(y, x)", doc: "Pearson's correlation coefficient",
	},
	{
		name: "covar_pop", least: 2, rewrite: ofPoints(fragment.CovarPop),
		usage: "covar_pop(y, x)", doc: "The covariance of a population",
	},
	{
		name: "covar_samp", least: 2, rewrite: ofPoints(fragment.CovarSamp),
		usage: "covar_samp(y, x)", doc: "The covariance of a sample",
	},
	{
		name: "regr_count", least: 2, rewrite: countPoints,
		usage: "regr_count(y, x)", doc: "The number of rows in which neither is NULL. The other regr functions see only those",
	},
	{
		name: "regr_avgx", least: 2, rewrite: ofPoints(fragment.RegrAvgX),
		usage: "regr_avgx(y, x)", doc: "The mean of x",
	},
	{
		name: "regr_avgy", least: 2, rewrite: ofMirrored(fragment.RegrAvgX),
		usage: "regr_avgy(y, x)", doc: "The mean of y",
	},
	{
		name: "regr_sxx", least: 2, rewrite: ofPoints(fragment.RegrSxx),
		usage: "regr_sxx(y, x)", doc: "The sum of the squared deviations of x",
	},
	{
		name: "regr_syy", least: 2, rewrite: ofMirrored(fragment.RegrSxx),
		usage: "regr_syy(y, x)", doc: "The sum of the squared deviations of y",
	},
	{
		name: "regr_sxy", least: 2, rewrite: ofPoints(fragment.RegrSxy),
		usage: "regr_sxy(y, x)", doc: "The sum of the products of the deviations",
	},
	{
		name: "regr_slope", least: 2, rewrite: ofPoints(fragment.RegrSlope),
		usage: "regr_slope(y, x)", doc: "The slope of the least-squares line",
	},
	{
		name: "regr_intercept", least: 2, rewrite: ofPoints(fragment.RegrIntercept),
		usage: "regr_intercept(y, x)", doc: "The y of that line where x is 0",
	},
	{
		name: "regr_r2", least: 2, rewrite: ofPoints(fragment.RegrR2),
		usage: "regr_r2(y, x)", doc: "The share of the variance of y that the line explains",
	},

	{
		name: "approx_count_distinct", least: 1, rewrite: ofKeys(fragment.ApproxCountDistinct),
		usage: "approx_count_distinct(x)", doc: "The number of distinct values, with a standard error of 0.8%",
	},
	{
		name: "approx_quantile", least: 2, rewrite: approximateQuantile,
		usage: "approx_quantile(x, fraction)", doc: "A quantile from a sketch of bounded size. A list of fractions gives a list",
	},
	{
		name: "approx_top_k", least: 2, rewrite: mostFrequent,
		usage: "approx_top_k(x, k)", doc: "A list of the k most frequent values, from a sketch of bounded size",
	},
}

// aggregates has the functions of aggregateTable under all their names.
var aggregates = map[string]*aggregateFunction{}

func init() {
	for _, f := range aggregateTable {
		aggregates[f.name] = f
		for _, name := range f.synonyms {
			aggregates[name] = f
		}
	}
}

func aggregateNames() []string { return append(slices.Sorted(maps.Keys(aggregates)), "grouping") }

// AggregateDocs describes the aggregates for the manual.
func AggregateDocs() []expr.Doc {
	const group = "Aggregates"
	docs := mapped(aggregateTable, func(f *aggregateFunction) expr.Doc {
		return expr.Doc{Group: group, Name: f.name, Synonyms: f.synonyms, Usage: f.usage, Text: f.doc}
	})
	return append(docs, expr.Doc{
		Group: group, Name: "grouping", Synonyms: []string{"grouping_id"}, Usage: "grouping(key, …)",
		Text: "A bit for each key, the last lowest, which is set where the row is a subtotal over that key",
	})
}

// WindowDocs describes the window functions that are no aggregates, for the manual.
func WindowDocs() []expr.Doc {
	doc := func(name, args, text string) expr.Doc {
		return expr.Doc{Group: "Window functions", Name: name, Usage: name + "(" + args + ")", Text: text}
	}
	return []expr.Doc{
		doc("row_number", "", "The row's number in its partition, from 1"),
		doc("rank", "", "The row_number of the first of the row's peers"),
		doc("dense_rank", "", "The number of the row's group of peers"),
		doc("percent_rank", "", "(rank - 1) / (rows - 1)"),
		doc("cume_dist", "", "The share of the rows up to the last of the row's peers"),
		doc("ntile", "n", "The row's bucket, among n of nearly equal size"),
		doc("lag", "x[, offset[, default]]", "x in an earlier row"),
		doc("lead", "x[, offset[, default]]", "x in a later row"),
		doc("first_value", "x", "x in the first row of the frame"),
		doc("last_value", "x", "x in the last row of the frame"),
		doc("nth_value", "x, n", "x in the nth row of the frame"),
	}
}
