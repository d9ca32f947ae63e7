package kernel

import "testing"

func TestCapLevel(t *testing.T) {
	for _, c := range []struct {
		supported level
		limit     string
		want      level
	}{
		{avx512, "", avx512},
		{avx512, "avx512", avx512},
		{avx512, "avx2", avx2},
		{avx512, "portable", portable},
		{avx2, "avx512", avx2},
		{portable, "avx2", portable},
		{avx2, "neon", avx2},
	} {
		if got := capLevel(c.supported, c.limit); got != c.want {
			t.Errorf("%s capped by %q is %s, want %s", levelNames[c.supported], c.limit, levelNames[got], levelNames[c.want])
		}
	}
}
