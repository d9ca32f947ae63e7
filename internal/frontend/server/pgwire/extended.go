package pgwire

import (
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// What Describe and Close are about.
const (
	aStatement = 'S'
	aPortal    = 'P'
)

// beforeNaming precedes a message that makes or drops something with a name. If the pending
// INSERTs failed later, the client would take that message to have been skipped.
func (c *conn) beforeNaming(name string) error {
	if name == "" {
		return nil
	}
	return c.writeInserts()
}

func (c *conn) parse(m *pgproto3.Parse) error {
	if err := c.beforeNaming(m.Name); err != nil {
		return err
	}
	if m.Name == "" {
		c.dropStatement("")
	}
	oids, declared := make([]pgtype.OID, len(m.ParameterOIDs)), make([]types.Type, len(m.ParameterOIDs))
	for i, oid := range m.ParameterOIDs {
		oids[i] = pgtype.OID(oid)
		if t, known := pgtype.ByOID(oids[i]); known && t.OID != pgtype.Unknown {
			declared[i] = pgvalue.TypeOf(t)
		}
	}
	size := treeSize(len(m.Query))
	if err := c.hold(size); err != nil {
		return err
	}
	p, err := prepare(origin{text: m.Query}, declared)
	c.release(size)
	if err != nil {
		return err
	}
	p.declared = oids
	// A statement that cannot be described must not keep its name, which the client will use again.
	p.isFresh = c.nextIs('D', string(aStatement)+m.Name+"\x00")
	if p.isFresh {
		if err := c.infer(p); err != nil {
			return err
		}
	}
	if err := c.keepStatement(m.Name, p); err != nil {
		return err
	}
	c.send(&pgproto3.ParseComplete{})
	return nil
}

// formatsFor expands no code, one for all, or one for each.
func formatsFor(codes []int16, n int) ([]pgvalue.Format, error) {
	if len(codes) > 1 && len(codes) != n {
		return nil, failf(protocolViolation, "a Bind message has %d formats for %d values", len(codes), n)
	}
	formats := make([]pgvalue.Format, n)
	for i := 0; i < n && len(codes) > 0; i++ {
		formats[i] = pgvalue.Format(codes[i%len(codes)])
		if formats[i] != pgvalue.Text && formats[i] != pgvalue.Binary {
			return nil, failf(badValue, "there is no format %d", formats[i])
		}
	}
	return formats, nil
}

func (c *conn) bind(m *pgproto3.Bind) error {
	if err := c.beforeNaming(m.DestinationPortal); err != nil {
		return err
	}
	if m.DestinationPortal == "" {
		c.closePortal("")
	}
	p, err := c.findStatement(m.PreparedStatement)
	if err != nil {
		return err
	}
	if len(m.Parameters) != len(p.Parameters) {
		return failf(protocolViolation, "a Bind message has %d values for %d parameters", len(m.Parameters), len(p.Parameters))
	}
	formats, err := formatsFor(m.ParameterFormatCodes, len(m.Parameters))
	if err != nil {
		return err
	}
	values, err := c.readValues(p, m.Parameters, formats)
	if err != nil {
		return err
	}
	bound, err := p.bound(values)
	if err != nil {
		return err
	}
	bound.formats = m.ResultFormatCodes
	if err := c.keepPortal(m.DestinationPortal, bound); err != nil {
		return err
	}
	c.send(&pgproto3.BindComplete{})
	return nil
}

func (c *conn) describe(m *pgproto3.Describe) error {
	switch m.ObjectType {
	case aStatement:
		return c.describeStatement(m.Name)
	case aPortal:
		return c.describePortal(m.Name)
	}
	return failf(protocolViolation, "a Describe message is about a statement or a portal, not %q", m.ObjectType)
}

func (c *conn) describeStatement(name string) error {
	p, err := c.findStatement(name)
	if err != nil {
		return err
	}
	if !p.isFresh {
		p.isFresh = true
		err = c.infer(p)
	}
	columns := p.Columns
	p.Columns = nil
	p.isFresh = false
	if err != nil {
		return err
	}
	if !isPlanned(p.Statement) || p.declare != nil {
		if columns, err = c.columnsOf(&portal{statement: p.Statement, declare: p.declare}); err != nil {
			return err
		}
	}
	oids := make([]uint32, len(p.Parameters))
	for i := range oids {
		oids[i] = uint32(p.parameterOID(i))
	}
	c.send(&pgproto3.ParameterDescription{ParameterOIDs: oids})
	return c.sendDescription(&portal{of: p}, columns)
}

func (c *conn) describePortal(name string) error {
	p, err := c.findPortal(name)
	if err != nil {
		return err
	}
	// Running the statement tells its columns too, which saves planning it twice.
	if isPlanned(p.statement) && p.declare == nil && c.nextIs('E', name+"\x00") {
		p.owes = owesDescription
		return nil
	}
	columns, err := c.columnsOf(p)
	if err != nil {
		return err
	}
	return c.sendDescription(p, columns)
}

// columnsOf returns those of a portal's result, or nil if it has none.
func (c *conn) columnsOf(p *portal) ([]types.Column, error) {
	switch s := p.statement.(type) {
	case *sql.Fetch:
		if cursor := c.portals[s.Name]; cursor != nil && !s.Move && isPlanned(cursor.statement) {
			return c.columnsOf(cursor)
		}
	case *sql.Execute:
		target, err := c.target(s)
		if err != nil || !isPlanned(target.statement) {
			return nil, err
		}
		return c.columnsOf(target)
	}
	switch {
	case !isPlanned(p.statement) || p.declare != nil:
		return nil, nil
	case p.execution != nil:
		return p.execution.columns, nil
	}
	columns, err := c.session.Describe(c.server.ctx, p.statement)
	return columns, p.locate(err)
}

func (c *conn) sendDescription(p *portal, columns []types.Column) error {
	p.told = oidsOf(columns)
	if p.of != nil {
		if err := c.remember(p.of, p.told); err != nil {
			return err
		}
	}
	if columns == nil {
		c.send(&pgproto3.NoData{})
		return nil
	}
	formats, err := formatsFor(p.formats, len(columns))
	if err != nil {
		return err
	}
	fields := make([]pgproto3.FieldDescription, len(columns))
	for i, column := range columns {
		t := pgtype.Of(column.Type)
		fields[i] = pgproto3.FieldDescription{
			Name: []byte(cString(column.Name)), DataTypeOID: uint32(t.OID), DataTypeSize: t.Size,
			TypeModifier: pgtype.Modifier(column.Type), Format: int16(formats[i]),
		}
	}
	c.send(&pgproto3.RowDescription{Fields: fields})
	return nil
}

func oidsOf(columns []types.Column) (oids []pgtype.OID) {
	for _, column := range columns {
		oids = append(oids, pgtype.Of(column.Type).OID)
	}
	return oids
}

func (c *conn) execute(m *pgproto3.Execute) error {
	p, err := c.findPortal(m.Portal)
	if err != nil {
		return err
	}
	if insert := batchable(p); insert != nil {
		return c.addInsert(p, insert)
	}
	p.isLast = c.syncFollows()
	limit := int64(int32(m.MaxRows))
	if limit <= 0 {
		limit = sql.AllRows
	}
	return c.run(p, limit)
}

func (c *conn) close(m *pgproto3.Close) error {
	if err := c.beforeNaming(m.Name); err != nil {
		return err
	}
	switch m.ObjectType {
	case aStatement:
		c.dropStatement(m.Name)
	case aPortal:
		c.closePortal(m.Name)
	default:
		return failf(protocolViolation, "a Close message is about a statement or a portal, not %q", m.ObjectType)
	}
	c.send(&pgproto3.CloseComplete{})
	return nil
}
