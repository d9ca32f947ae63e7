package kernel

import "testing"

func TestFrontDecode(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			var rows []FrontRow
			var source, want, last []byte
			end := 0
			for range n {
				shared, own := f.IntN(len(last)+1), tabulate(f.IntN(1<<f.IntN(9)), func(int) byte { return byte(f.Int32()) })
				last = append(last[:shared], own...)
				rows = append(rows, FrontRow{At: int32(len(want)), Suffix: int32(len(source)), Shared: int32(shared), Length: int32(len(last))})
				source, end = append(source, own...), max(end, len(want)+max(len(last), FrontSlack))
				if f.IntN(4) > 0 {
					want = append(want, last...)
				}
			}
			dst := guarded(f, make([]byte, end))
			FrontDecode(dst, guarded(f, source), rows)
			expect(f, dst[:len(want)], want, "the text of %d rows", n)
		}
	})
}
