package decompress

import (
	"strings"
	"testing"
)

// BenchmarkCosts measures what the table in internal/cost predicts: the mean time of
// filtering and of decoding a block, for each codec on the data that it is meant for.
func BenchmarkCosts(b *testing.B) {
	for _, c := range characteristics {
		b.Run(c.codec+"/"+strings.ReplaceAll(c.name, " ", "-"), func(b *testing.B) {
			e := extended()
			var s scan
			v := c.make(seeded(1), maxRows)
			data := e.Append(nil, v, c.codec)
			for b.Loop() {
				s.filter(b, data, v)
				s.decode(b, data, v.Type, maxRows)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(2*b.N*maxRows), "ns/row")
			b.ReportMetric(e.out.Nanos/maxRows, "model-ns/row")
			b.ReportMetric(float64(len(data))*8/maxRows, "bits/row")
		})
	}
}

func BenchmarkChoice(b *testing.B) {
	for _, c := range characteristics {
		b.Run(c.codec+"/"+strings.ReplaceAll(c.name, " ", "-"), func(b *testing.B) {
			e := extended()
			var data []byte
			v := c.make(seeded(1), maxRows)
			for b.Loop() {
				data = e.Append(data[:0], v, "")
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*maxRows), "ns/row")
		})
	}
}
