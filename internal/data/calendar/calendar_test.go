package calendar

import (
	"testing"
	"time"
)

func TestAgreesWithPackageTime(t *testing.T) {
	for _, from := range []int64{MinDay, -800_000, -100_000, MaxDay - 200_000} {
		for days := from; days <= from+200_000; days++ {
			want := time.Unix(days*86400, 0).UTC()
			year, month, day := Civil(days)
			if year != want.Year() || month != int(want.Month()) || day != want.Day() {
				t.Fatalf("Civil(%d) = %d-%d-%d, want %v", days, year, month, day, want)
			}
			if got := Days(year, month, day); got != days {
				t.Fatalf("Days(%d, %d, %d) = %d, want %d", year, month, day, got, days)
			}
			if last := want.Add(24*time.Hour).Day() == 1; last != (day == DaysInMonth(year, month)) {
				t.Fatalf("DaysInMonth(%d, %d) = %d", year, month, DaysInMonth(year, month))
			}
		}
	}
}
