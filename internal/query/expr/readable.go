package expr

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that show sizes to people, and read theirs.

func init() {
	addFunctions("Text", map[Op]*operator{
		"format_bytes": {typing: takes(varchar, bigint), prepare: formatsSize(1024, "KiB", "MiB", "GiB", "TiB", "PiB"),
			usage: "format_bytes(n)", doc: "A size in powers of 1,024, such as `1.5 KiB`"},
		"formatreadabledecimalsize": {typing: takes(varchar, bigint), prepare: formatsSize(1000, "kB", "MB", "GB", "TB", "PB"),
			usage: "formatReadableDecimalSize(n)", doc: "A size in powers of 1,000, such as `1.5 kB`"},
		"parse_formatted_bytes": {typing: takes(types.Of(types.UBigInt), varchar), prepare: prepareParseSize,
			usage: "parse_formatted_bytes(s)", doc: "The bytes in a size such as `1.5 KiB` or `2 GB`, with a unit up to TiB"},
		"bar": {typing: takes(varchar, double, double, double, double).lastOptional(), prepare: prepareBar,
			usage: "bar(x, min, max [, width])", doc: "A bar of block characters, which fills the width when x reaches max. The width is from 1 to 1,000, and 80 by default"},
	})
	addSynonyms(map[string]Op{"formatreadablesize": "format_bytes", "pg_size_pretty": "format_bytes"})
}

// formatsSize rounds down to a tenth of the unit.
func formatsSize(step uint64, units ...string) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.fillText(func(dst []byte, row int) []byte {
				size := uint64(n.arg(0).Ints[row])
				if int64(size) < 0 {
					dst, size = append(dst, '-'), -size
				}
				switch {
				case size == 1:
					return append(dst, "1 byte"...)
				case size < step:
					return fmt.Appendf(dst, "%d bytes", size)
				}
				unit := 0
				for ; size >= step*step && unit < len(units)-1; unit++ {
					size /= step
				}
				return fmt.Appendf(dst, "%d.%d %s", size/step, size%step*10/step, units[unit])
			})
		}
	}
}

var sizeUnits = map[string]float64{
	"b": 1, "byte": 1, "bytes": 1,
	"k": 1e3, "kb": 1e3, "kilobyte": 1e3, "kilobytes": 1e3, "kib": 1 << 10,
	"m": 1e6, "mb": 1e6, "megabyte": 1e6, "megabytes": 1e6, "mib": 1 << 20,
	"g": 1e9, "gb": 1e9, "gigabyte": 1e9, "gigabytes": 1e9, "gib": 1 << 30,
	"t": 1e12, "tb": 1e12, "terabyte": 1e12, "terabytes": 1e12, "tib": 1 << 40,
}

var errSize = errors.New("a size is a number that is not negative and a unit, such as 1.5 KiB or 2 GB")

func prepareParseSize(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			text := strings.ToLower(strings.TrimFunc(string(n.arg(0).Text(row)), isSpace))
			name := strings.TrimLeft(text, "0123456789.e-")
			number, err := strconv.ParseFloat(strings.TrimSuffix(text, name), 64)
			unit := sizeUnits[strings.TrimLeftFunc(name, isSpace)]
			if err != nil || number < 0 || unit == 0 {
				return int128.Int{}, errSize
			}
			return checked(int128.FromFloat(math.Trunc(number * unit)))
		})
	}
}

var errBarWidth = errors.New("the width must be from 1 to 1000")

func prepareBar(n *node) {
	eighths := [...]string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}
	n.run = func() {
		n.fillTextChecked(func(dst []byte, row int) ([]byte, error) {
			x, lo, hi, width := n.arg(0).Floats[row], n.arg(1).Floats[row], n.arg(2).Floats[row], 80.0
			if len(n.args) > 3 {
				width = n.arg(3).Floats[row]
			}
			if !(width >= 1 && width <= 1000) {
				return dst, errBarWidth
			}
			var length float64
			switch {
			case !(x > lo) || math.IsNaN(hi):
			case x >= hi:
				length = width
			default:
				length = width * (x - lo) / (hi - lo)
			}
			if !(length <= 2*width) {
				return dst, errRange
			}
			filled := int64(length * 8)
			dst = append(appendCopies(dst, []byte("█"), filled/8), eighths[filled%8]...)
			return appendCopies(dst, []byte(" "), int64(width)-(filled+7)/8), nil
		})
	}
}
