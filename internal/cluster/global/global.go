// Package global defines the settings by which a cluster looks after itself: their names,
// their values and their text. It does not know where they are kept.
package global

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// The names of the settings.
const (
	RepairAfter = "repair_after"
	RepairRate  = "repair_rate"
	ScrubEvery  = "scrub_every"
)

const (
	off = "off"
	day = 24 * time.Hour
	// Nodes are asked once a second, so no shorter time could be kept.
	minTime = time.Second
	maxTime = 3650 * day
	minRate = 1e3
	maxRate = 1e12
)

var defaults = map[string]string{RepairAfter: "10min", RepairRate: "100MB", ScrubEvery: "14d"}

// IsName reports whether there is a setting of a name.
func IsName(name string) bool { return defaults[name] != "" }

// Settings is the values of all of them. A time of zero stands for off.
type Settings struct {
	RepairAfter time.Duration
	RepairRate  int64 // bytes a second, for each node
	ScrubEvery  time.Duration
}

// Texts has the text of each setting that has been set, by its name.
type Texts map[string]string

// ParseTexts reads what String has written. It keeps the settings of later releases.
func ParseTexts(lines string) Texts {
	texts := Texts{}
	for line := range strings.Lines(lines) {
		name, text, _ := strings.Cut(strings.TrimSpace(line), "=")
		texts[name] = text
	}
	return texts
}

// String returns a line for each setting.
func (t Texts) String() string {
	var lines strings.Builder
	for _, name := range slices.Sorted(maps.Keys(t)) {
		fmt.Fprintf(&lines, "%s=%s\n", name, t[name])
	}
	return lines.String()
}

// Of returns the text of a setting, or else of its default.
func (t Texts) Of(name string) string {
	if text, ok := t[name]; ok {
		return text
	}
	return defaults[name]
}

// Settings fails for a text that is no value of its setting.
func (t Texts) Settings() (s Settings, err error) {
	if s.RepairAfter, err = parseTime(RepairAfter, t.Of(RepairAfter)); err != nil {
		return s, err
	}
	if s.ScrubEvery, err = parseTime(ScrubEvery, t.Of(ScrubEvery)); err != nil {
		return s, err
	}
	s.RepairRate, err = parseRate(t.Of(RepairRate))
	return s, err
}

// Normalize checks a value that a user has given, and returns the text to keep.
func Normalize(name, text string) (string, error) {
	text = strings.Join(strings.Fields(text), "")
	switch {
	case strings.EqualFold(text, "default"):
		return defaults[name], nil
	case name == RepairRate:
		_, err := parseRate(text)
		return text, err
	}
	d, err := parseTime(name, strings.ToLower(text))
	return FormatTime(d), err
}

func parseRate(text string) (int64, error) {
	n, err := humanize.ParseBytes(strings.TrimSuffix(text, "/s"))
	if err != nil || n < minRate || n > maxRate {
		return 0, fmt.Errorf("%s takes the bytes for one second, such as '100MB', from 1kB to 1TB", RepairRate)
	}
	return int64(n), nil
}

var (
	timeText = regexp.MustCompile(`^([0-9.]+)([a-z]+)$`)
	units    = []struct {
		size  time.Duration
		names []string
	}{
		{day, []string{"d", "day", "days"}},
		{time.Hour, []string{"h", "hour", "hours"}},
		{time.Minute, []string{"min", "m", "minute", "minutes"}},
		{time.Second, []string{"s", "sec", "second", "seconds"}},
		{time.Millisecond, []string{"ms"}},
	}
)

func parseTime(name, text string) (time.Duration, error) {
	if text == off {
		return 0, nil
	}
	if parts := timeText.FindStringSubmatch(text); parts != nil {
		n, _ := strconv.ParseFloat(parts[1], 64) // what is no number is out of range
		for _, unit := range units {
			d := n * float64(unit.size)
			if slices.Contains(unit.names, parts[2]) && d >= float64(minTime) && d <= float64(maxTime) {
				return time.Duration(d).Round(time.Millisecond), nil
			}
		}
	}
	return 0, fmt.Errorf("%s takes a time from '1s' to '3650d', such as '10min', or off", name)
}

// FormatTime writes whole milliseconds in the largest unit that fits.
func FormatTime(d time.Duration) string {
	for _, unit := range units {
		if d > 0 && d%unit.size == 0 {
			return fmt.Sprint(int64(d/unit.size), unit.names[0])
		}
	}
	return off
}
