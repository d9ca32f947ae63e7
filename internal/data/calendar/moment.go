package calendar

import "github.com/scand-db/scand/internal/data/int128"

// Moment adds microseconds to the start of a day. The result may lie beyond every timestamp.
func Moment(day, micros int64) int128.Int {
	midnight, _ := int128.From(day).Mul(int128.From(MicrosPerDay))
	moment, _ := midnight.Add(int128.From(micros))
	return moment
}

// Split returns the day of a timestamp, and the microseconds since its midnight.
func Split(moment int64) (day, micros int64) {
	day, micros = moment/MicrosPerDay, moment%MicrosPerDay
	if micros < 0 {
		return day - 1, micros + MicrosPerDay
	}
	return day, micros
}

// AddMonths keeps the day of the month, or takes the last if the month is too short.
// months fits 32 bits.
func AddMonths(moment, months int64) int128.Int {
	days, micros := Split(moment)
	year, month, day := Civil(days)
	months += int64(year+originYears)*12 + int64(month-1)
	year, month = int(months/12-originYears), int(months%12)+1
	return Moment(Days(year, month, min(day, DaysInMonth(year, month))), micros)
}
