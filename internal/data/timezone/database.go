package timezone

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // for a host that has no database of zones
)

// UTC is the zone of a session that has set none.
var UTC = &Zone{Name: "UTC", periods: []period{{}}}

// zones has the *Zone of each that has been found, by its Name.
var zones sync.Map

var (
	// zoneName admits nothing that could lead out of the host's folder of zones.
	zoneName = regexp.MustCompile(`^([a-z_]{1,14}/){0,2}[a-z][a-z0-9_+-]{1,23}$`)
	word     = regexp.MustCompile(`[a-z]+`)
)

// irregularWords are those in the names of zones that have not just a capital first letter.
const irregularWords = " au es of ComodRivadavia DumontDUrville McMurdo DeNoronha EasterIsland BajaNorte BajaSur ACT GB GMT IN LHI NSW UCT US UTC "

// Find returns the zone with a name, in any case. UTC+3 and GMT+3 are three hours east of Greenwich.
func Find(name string) (*Zone, error) {
	if z, ok := zones.Load(name); ok {
		return z.(*Zone), nil
	}
	if strings.EqualFold(name, UTC.Name) {
		return UTC, nil
	}
	if lower := databaseName(strings.ToLower(name)); zoneName.MatchString(lower) && !strings.HasPrefix(lower, "local") {
		for _, spelling := range [...]string{word.ReplaceAllStringFunc(lower, capitalize), strings.ToUpper(lower)} {
			if z := load(spelling); z != nil {
				return z, nil
			}
		}
	}
	return nil, fmt.Errorf("there is no time zone %.60q; a zone has a name such as 'America/New_York' or 'UTC+3'", name)
}

func capitalize(lower string) string {
	if at := strings.Index(strings.ToLower(irregularWords), " "+lower+" "); at >= 0 {
		return irregularWords[at+1:][:len(lower)]
	}
	return strings.ToUpper(lower[:1]) + lower[1:]
}

// load returns nil if no zone is spelled so.
func load(name string) *Zone {
	z, ok := zones.Load(name)
	if !ok {
		l, err := time.LoadLocation(name)
		if err != nil {
			return nil
		}
		z, _ = zones.LoadOrStore(name, newZone(l))
	}
	return z.(*Zone)
}

// databaseName spells whole hours from UTC as the database does, with the opposite sign.
func databaseName(name string) string {
	for prefix, opposite := range map[string]string{"utc+": "-", "utc-": "+", "gmt+": "-", "gmt-": "+"} {
		if hours, ok := strings.CutPrefix(name, prefix); ok {
			hours = strings.TrimSuffix(hours, ":00")
			if len(hours) == 2 {
				hours = strings.TrimPrefix(hours, "0")
			}
			return "etc/gmt" + opposite + hours
		}
	}
	return name
}

// Named is Find for the name in a valid type, which is empty for UTC.
func Named(name string) *Zone {
	if name == "" {
		return UTC
	}
	z, err := Find(name)
	if err != nil {
		panic(err)
	}
	return z
}
