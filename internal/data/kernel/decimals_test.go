package kernel

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
)

// spelledDecimal returns a number that fits ParseDecimals, or now and then a near miss.
func spelledDecimal(f *fixture, scale int) string {
	text := fmt.Sprintf("%08d", f.IntN(1e8))
	if scale > 0 {
		text = text[:7-scale] + "." + text[8-scale:]
	}
	text = text[f.IntN(8-scale):]
	if f.IntN(60) > 0 {
		return text
	}
	at := f.IntN(len(text))
	return text[:at] + []string{"", "-", ".", "/", ":", "\xb1", "00000000"}[f.IntN(7)] + text[at+1:]
}

func referenceDecimal(text string, scale int) (value int64, fits bool) {
	whole, decimals, hasPoint := strings.Cut(text, ".")
	n, err := strconv.ParseUint(whole+decimals, 10, 63)
	return int64(n), err == nil && len(text) <= 8 && len(decimals) == scale && hasPoint == (scale > 0)
}

func TestParseDecimals(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for range 3000 {
			n, stride, scale, hi := 1+f.IntN(40), 2+f.IntN(5), f.IntN(8), int64(1e8)>>f.IntN(2)
			text, bounds, want, stopped := []byte("12345678")[:f.IntN(9)], make([]int32, (n-1)*stride+2), []int64{}, false
			for i := range n {
				piece := spelledDecimal(f, scale)
				bounds[i*stride] = int32(len(text))
				text = append(text, piece...)
				bounds[i*stride+1] = int32(len(text))
				value, fits := referenceDecimal(piece, scale)
				stopped = stopped || !fits || value > hi || len(text) < 8
				if !stopped {
					want = append(want, value)
				}
			}
			dst := guarded(f, make([]int64, n))
			taken := ParseDecimals(dst, guarded(f, text), guarded(f, bounds), stride, scale, hi)
			expect(f, dst[:taken], want, "%q at %v, of scale %d", text, bounds, scale)
		}
	})
}
