package ingest

import (
	"fmt"

	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// jsonChunk is whole records of a JSON file.
type jsonChunk struct {
	lineFinder
	file    *jsonFile
	records []span
}

func (c *jsonChunk) rows() int { return len(c.records) }

func (c *jsonChunk) fill(dst *vector.Batch, bad faultFunc) error {
	defer c.file.pass.buffers.put(c.data)
	rows := NewJSONRows(c.file.columns)
	rows.IgnoreExtra, rows.readings = c.file.source.options.IgnoreExtra, c.file.readings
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
	s := jsonSurvey{rows: NewJSONRows(columns), prober: newProber(c.file.source.options), findings: make([]finding, len(columns))}
	s.lastRecord = make([]int, len(columns))
	for i, column := range columns {
		s.findings[i].name = column.Name
	}
	err := c.each(bad, s.add)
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
}

func (s *jsonSurvey) add(record []byte, offset int) error {
	members, keyed, err := s.rows.scanner.scan(record)
	if err != nil {
		return err
	}
	if !keyed && len(members) != len(s.rows.columns) {
		return wrongLength(len(s.rows.columns), len(members))
	}
	for i, m := range members {
		if keyed {
			if i, err = s.find(i, m.key); err != nil {
				return err
			}
		}
		if s.lastRecord[i] == offset+1 {
			return &columnError{s.findings[i].name, errTwoValues}
		}
		s.lastRecord[i] = offset + 1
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
	return nil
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
	s.rows.positions[nameKey(keyName(key))] = len(s.findings)
	s.findings, s.lastRecord = append(s.findings, finding{name: keyName(key)}), append(s.lastRecord, 0)
	return s.rows.target(i, key), nil
}
