package ingest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// keyNames gives the column of each JSON key that differs only in case from another key of
// its record. As in a CSV header, e and E are the columns e and E_1.
type keyNames map[string]string

// keyNamesOf finds such keys by the names of a table's columns.
func keyNamesOf(columns []types.Column) keyNames {
	names, positions := keyNames{}, positionsOf(columns)
	for _, c := range columns {
		i := strings.LastIndexByte(c.Name, '_')
		key, number := c.Name[:max(i, 0)], []byte(c.Name[i+1:])
		other, ok := positions[nameKey(key)]
		if ok && columns[other].Name != key && len(number) == 1 && locale.CountDigits(number) == 1 {
			names[key] = c.Name
		}
	}
	return names
}

// column returns the name of the column that a key stands for.
func (n keyNames) column(key []byte) string {
	if name, ok := n[string(key)]; ok {
		return name
	}
	return keyName(key)
}

// keyClash ends a survey that has met keys which need columns of their own.
type keyClash keyNames

func (keyClash) Error() string { return "keys differ only in case" }

// separate gives a column of its own to the last of members, or to the earlier one that has
// gone to the same finding. It returns false if the record just repeats a key.
func (s *jsonSurvey) separate(members []member, finding int) bool {
	key := string(members[len(members)-1].key)
	for i, m := range members[:len(members)-1] {
		if s.rows.target(i, m.key) != finding {
			continue
		}
		if string(m.key) == key {
			return false
		}
		if key == s.findings[finding].name {
			key = string(m.key)
		}
		break
	}
	if _, renamed := s.rows.names[key]; renamed {
		return false
	}
	if !slices.Contains(s.clashing, key) {
		s.clashing = append(s.clashing, key)
	}
	return true
}

// clash names the columns for the keys that separate has found.
func (s *jsonSurvey) clash() keyClash {
	taken, names := map[string]bool{}, keyClash{}
	for i, f := range s.findings {
		taken[nameKey(f.name)] = s.lastRecord[i] > 0
	}
	for _, name := range s.rows.names {
		taken[nameKey(name)] = true
	}
	for _, key := range s.clashing {
		for n := 1; names[key] == ""; n++ {
			if name := fmt.Sprintf("%s_%d", keyName([]byte(key)), n); !taken[nameKey(name)] {
				names[key], taken[nameKey(name)] = name, true
			}
		}
	}
	return names
}
