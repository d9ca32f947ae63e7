// Package settings is the one table of a session's settings, for SET, RESET, SHOW,
// current_setting and set_config. A value that scand would not honour is refused. The
// package knows nothing of SQL text or of sessions.
package settings

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/data/timezone"
)

// maxValue bounds the bytes of a value, so that an idle session stays small.
const maxValue = 1024

// Setting describes a setting.
type Setting struct {
	Name, Default, Description string
	// Reported says that PostgreSQL's protocol tells a client of each change.
	Reported bool
	// follows names the setting whose value this one has until it is set.
	follows string
	// parse returns a value in its usual spelling. It is nil if the setting cannot be set.
	parse func(value string) (string, error)
}

// Entry is a setting with its value.
type Entry struct {
	*Setting
	Value    string
	ReadOnly bool
}

var byName = func() map[string]*Setting {
	index := map[string]*Setting{}
	for _, s := range table {
		index[strings.ToLower(s.Name)] = s
	}
	return index
}()

// Find looks a setting up by its name, in any case.
func Find(name string) (*Setting, error) {
	if s := byName[strings.ToLower(name)]; s != nil {
		return s, nil
	}
	return nil, fmt.Errorf("there is no setting %.64q; SHOW ALL lists them", name)
}

// Change gives a setting a value, or with Reset the one that the session began with.
type Change struct {
	Name, Value string
	Reset       bool
	// Local ends the change with the transaction.
	Local bool
}

// NewChange checks a value, and gives it and the name their usual spellings.
func NewChange(name, value string) (Change, error) {
	s, err := Find(name)
	switch {
	case err != nil:
		return Change{}, err
	case len(value) > maxValue:
		return Change{}, fmt.Errorf("the value of a setting has at most %d bytes", maxValue)
	case s.parse == nil:
		return Change{}, fmt.Errorf("%s cannot be changed", s.Name)
	}
	parsed, err := s.parse(value)
	if err != nil && s.Name != TimeZone { // whose error names the value already
		err = fmt.Errorf("%s cannot be %.64q: %w", s.Name, value, err)
	}
	return Change{Name: s.Name, Value: parsed}, err
}

// Values has a value for each setting. It never changes, and equal ones have the same
// values. The zero value has the defaults.
type Values struct{ set *map[string]string }

func (v Values) lookup(name string) (value string, isSet bool) {
	if v.set != nil {
		value, isSet = (*v.set)[name]
	}
	return value, isSet
}

// With returns the values after a change. A reset takes its value from initial.
func (v Values) With(c Change, initial Values) Values {
	set := map[string]string{}
	if v.set != nil {
		maps.Copy(set, *v.set)
	}
	delete(set, c.Name)
	if !c.Reset {
		set[c.Name] = strings.Clone(c.Value) // which may be a small part of a long script
	} else if value, isSet := initial.lookup(c.Name); isSet {
		set[c.Name] = value
	}
	return Values{&set}
}

// Get returns the value of a setting.
func (v Values) Get(name string) (string, error) {
	s, err := Find(name)
	if err != nil {
		return "", err
	}
	return v.of(s), nil
}

func (v Values) of(s *Setting) string {
	if value, isSet := v.lookup(s.Name); isSet {
		return value
	}
	if s.follows != "" {
		return v.Text(s.follows)
	}
	return s.Default
}

// Text is Get for one of this package's names.
func (v Values) Text(name string) string { return v.of(byName[strings.ToLower(name)]) }

// IsOn returns the value of a setting that is on or off.
func (v Values) IsOn(name string) bool { return v.Text(name) == on }

// Duration returns the value of a timeout, which is 0 if there is none.
func (v Values) Duration(name string) time.Duration {
	value, _ := v.lookup(name)
	d, _ := parseDuration(cmp.Or(value, "0")) // it was checked when it was set
	return d
}

// Zone returns the time zone, or nil if none has been set.
func (v Values) Zone() *timezone.Zone {
	if name, isSet := v.lookup(TimeZone); isSet {
		return timezone.Named(name)
	}
	return nil
}

// All yields the settings in the order of their names.
func (v Values) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for _, s := range table {
			if !yield(Entry{Setting: s, Value: v.of(s), ReadOnly: s.parse == nil}) {
				return
			}
		}
	}
}
