package ingest

import (
	"fmt"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// jsonChunk is whole records of a JSON file.
type jsonChunk struct {
	lineFinder
	file    *jsonFile
	records []span
}

func (f *jsonFile) newRows() *JSONRows {
	return &JSONRows{
		IgnoreExtra: f.source.options.IgnoreExtra, columns: f.columns, positions: positionsOf(f.columns), names: f.names, readings: f.readings,
	}
}

func (c *jsonChunk) rows() int { return len(c.records) }

func (c *jsonChunk) fill(dst *vector.Batch, bad faultFunc) error {
	defer c.file.pass.buffers.put(c.data)
	rows := c.file.newRows()
	return c.each(bad, func(record []byte, _ int) error { return rows.Append(dst, record) })
}

func (c *jsonChunk) each(bad faultFunc, take func(record []byte, offset int) error) error {
	for _, at := range c.records {
		record := c.data[at.start:at.end]
		if err := take(record, at.start); err != nil {
			if err := bad(c.lineOf(at.start), record, err); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *jsonChunk) survey(bad faultFunc) ([]finding, error) {
	defer c.file.pass.buffers.put(c.data)
	columns := c.file.columns
	s := jsonSurvey{rows: c.file.newRows(), inferring: c.file.inferring, prober: newProber(c.file.source.options), findings: make([]finding, len(columns))}
	s.lastRecord = make([]int, len(columns))
	for i, column := range columns {
		s.findings[i].name = column.Name
	}
	err := c.each(bad, s.add)
	if len(s.clashing) > 0 {
		return nil, s.clash()
	}
	for i := range s.findings {
		s.findings[i].locate(c.lineOf)
	}
	return s.findings, err
}

// jsonSurvey gathers the keys and values of a chunk.
type jsonSurvey struct {
	*prober
	rows       *JSONRows // whose positions are those of findings
	findings   []finding
	lastRecord []int // by finding: one more than the offset of the last record that had it
	inferring  bool
	clashing   []string // the keys that need columns of their own
}

func (s *jsonSurvey) add(record []byte, offset int) error {
	members, keyed, err := s.rows.scanner.scan(record)
	if err != nil {
		return err
	}
	if !keyed && len(members) != len(s.rows.columns) {
		return wrongLength(len(s.rows.columns), len(members))
	}
	for position, m := range members {
		i := position
		if keyed {
			if i, err = s.find(position, m.key); err != nil {
				return err
			}
		}
		if s.lastRecord[i] == offset+1 && (!s.inferring || !s.separate(members[:position+1], i)) {
			return &columnError{s.findings[i].name, errTwoValues}
		}
		s.lastRecord[i] = offset + 1
		s.addMember(i, m, offset)
	}
	return nil
}

func (s *jsonSurvey) addMember(i int, m member, offset int) {
	s.fixed = i < len(s.rows.columns) && s.rows.columns[i].Type.Kind != 0
	switch g := &s.findings[i].guess; {
	case m.kind == jsonBare:
		s.addBare(g, m.text, offset)
	case m.kind == jsonNested:
		g.addText(m.text, offset)
	case m.kind == jsonString && !isAmong(m.text, s.options.Null):
		s.origin = seenQuoted
		s.prober.add(g, m.text, offset)
	}
}

// find returns the finding for the key at position i of a record.
func (s *jsonSurvey) find(i int, key []byte) (int, error) {
	if target := s.rows.target(i, key); target >= 0 {
		return target, nil
	}
	s.rows.recent = s.rows.recent[:i]
	if len(s.findings) == types.MaxColumns {
		return 0, fmt.Errorf("there are more than %d keys, the most columns that a table can have", types.MaxColumns)
	}
	name := s.rows.names.column(key)
	s.rows.positions[nameKey(name)] = len(s.findings)
	s.findings, s.lastRecord = append(s.findings, finding{name: name}), append(s.lastRecord, 0)
	return s.rows.target(i, key), nil
}
