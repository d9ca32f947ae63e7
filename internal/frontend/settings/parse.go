package settings

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/data/timezone"
)

// maxApplicationName is where PostgreSQL cuts the name too.
const maxApplicationName = 63

func oneOf(values ...string) func(string) (string, error) {
	return func(value string) (string, error) {
		value = strings.ToLower(value)
		if !slices.Contains(values, value) {
			return "", fmt.Errorf("it takes only %s", strings.Join(values, ", "))
		}
		return value, nil
	}
}

func boolean(values ...string) func(string) (string, error) {
	check := oneOf(values...)
	return func(value string) (string, error) {
		switch strings.ToLower(value) {
		case "true", "t", "yes", "1":
			value = on
		case "false", "f", "no", "0":
			value = off
		}
		return check(value)
	}
}

func applicationName(value string) (string, error) {
	return strings.ToValidUTF8(value[:min(len(value), maxApplicationName)], ""), nil
}

// encoding also takes SQL_ASCII, by which a client asks for the server's bytes as they are.
func encoding(value string) (string, error) {
	switch strings.ToUpper(strings.Trim(value, "'")) {
	case "UTF8", "UTF-8", "UTF_8", "UNICODE":
		return "UTF8", nil
	case "SQL_ASCII":
		return "SQL_ASCII", nil
	}
	return "", errors.New("text is always in UTF8")
}

// dateStyle takes any order of day and month, since no date that depends on one is ever read.
func dateStyle(value string) (string, error) {
	order := "MDY"
	for word := range strings.SplitSeq(strings.ToUpper(value), ",") {
		word = strings.TrimSpace(word)
		switch word {
		case "ISO":
		case "MDY", "DMY", "YMD":
			order = word
		default:
			return "", errors.New("dates are always written in the style ISO")
		}
	}
	return "ISO, " + order, nil
}

func searchPath(value string) (string, error) {
	var schemas []string
	for name := range strings.SplitSeq(value, ",") {
		name = strings.ToLower(strings.Trim(name, `" `))
		switch name {
		case "":
		case "$user":
			schemas = append(schemas, `"$user"`)
		case "public", "main", "pg_catalog", "pg_temp":
			schemas = append(schemas, name)
		default:
			return "", errors.New("all tables are in one schema, which is called public or main")
		}
	}
	return strings.Join(schemas, ", "), nil
}

func zone(value string) (string, error) {
	z, err := timezone.Find(value)
	if err != nil {
		return "", err
	}
	return z.Name, nil
}

// units are PostgreSQL's, the largest first.
var units = []struct {
	name string
	size time.Duration
}{{"d", 24 * time.Hour}, {"h", time.Hour}, {"min", time.Minute}, {"s", time.Second}, {"ms", time.Millisecond}}

// maxDuration is PostgreSQL's too.
const maxDuration = math.MaxInt32 * time.Millisecond

// parseDuration rounds up to a millisecond, so that a tiny timeout does not become none.
func parseDuration(value string) (time.Duration, error) {
	value = strings.TrimSpace(value)
	number := strings.TrimRight(value, "dhimns")
	size := time.Duration(0)
	for _, unit := range units {
		if name := value[len(number):]; name == unit.name || name == "" {
			size = unit.size
		}
	}
	n, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inRange := n >= 0 && n*float64(size) <= float64(maxDuration); err != nil || size == 0 || !inRange {
		return 0, errors.New("it takes milliseconds, or a time such as '30s' or '5min', up to 24 days")
	}
	return time.Duration(math.Ceil(n*float64(size/time.Millisecond))) * time.Millisecond, nil
}

func duration(value string) (string, error) {
	d, err := parseDuration(value)
	for _, unit := range units {
		if d > 0 && d%unit.size == 0 {
			return fmt.Sprintf("%d%s", int64(d/unit.size), unit.name), nil
		}
	}
	return "0", err
}
