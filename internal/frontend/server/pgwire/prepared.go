package pgwire

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// prepared is a statement of a connection.
type prepared struct {
	*session.Prepared // whose Statement is nil if the text has none
	origin
	// declare, unless nil, is the statement. Prepared is then its query.
	declare *sql.Declare
	// declared has the types that the client gave the first parameters, or zeros.
	declared []pgtype.OID
	inferred bool
	// isFresh says that Columns were found for the Describe message that comes next. They are not kept otherwise.
	isFresh bool
	// told is what the client has last heard of the result, and may rely on.
	told []pgtype.OID
	size int64 // or 0 once it is dropped
}

func prepare(from origin, declared []types.Type) (*prepared, error) {
	parsed, err := session.Prepare(from.text, declared)
	if err != nil {
		if _, first := sql.NewScript(from.text).Next(); !errors.Is(first, io.EOF) {
			return nil, from.locateSyntax(err)
		}
		parsed = &session.Prepared{}
	}
	if declare, ok := parsed.Statement.(*sql.Declare); ok {
		return prepareCursor(from, declare, declared)
	}
	return &prepared{Prepared: parsed, origin: from}, nil
}

func prepareCursor(from origin, declare *sql.Declare, declared []types.Type) (*prepared, error) {
	p, err := prepare(from.within(declare.Body), declared)
	if err == nil {
		p.declare = declare
	}
	return p, err
}

// isPlanned reports whether the session runs a statement, and not the connection.
func isPlanned(statement sql.Statement) bool {
	_, own := statement.(sql.OfConnection)
	return statement != nil && !own
}

func (c *conn) keepStatement(name string, p *prepared) error {
	switch {
	case c.statements[name] != nil:
		return failf(statementExists, "prepared statement %.64q already exists", name)
	case name != "" && len(c.statements) >= maxStatements:
		return failf(limitExceeded, "a connection has at most %d prepared statements; deallocate some", maxStatements)
	}
	p.size = treeSize(len(name) + len(p.text) + treePerByte*len(p.Parameters))
	if err := c.hold(p.size); err != nil {
		return err
	}
	c.statements[strings.Clone(name)] = p
	return nil
}

func (c *conn) findStatement(name string) (*prepared, error) {
	if p := c.statements[name]; p != nil {
		return p, nil
	}
	return nil, failf(noStatement, "prepared statement %.64q does not exist", name)
}

func (c *conn) dropStatement(name string) {
	if p := c.statements[name]; p != nil {
		c.release(p.size)
		p.size = 0
		delete(c.statements, name)
	}
}

func (c *conn) dropStatements() {
	for name := range c.statements {
		c.dropStatement(name)
	}
}

// infer finds the types of the open parameters.
func (c *conn) infer(p *prepared) error {
	if !isPlanned(p.Statement) {
		return nil
	}
	if err := c.session.Infer(c.server.ctx, p.Prepared); err != nil {
		return p.locate(err)
	}
	p.inferred = true
	if !p.isFresh {
		p.Columns = nil
	}
	return nil
}

// remember keeps the types that the client is told for a statement's result.
func (c *conn) remember(p *prepared, told []pgtype.OID) error {
	const oidSize = 4
	if more := int64(oidSize * (len(told) - len(p.told))); more != 0 && p.size != 0 {
		if err := c.hold(more); err != nil {
			return err
		}
		p.size += more
	}
	p.told = told
	return nil
}

func isOpen(t types.Type) bool { return t == types.Type{} }

// parameterOID returns the type that the client has declared, or else is told.
func (p *prepared) parameterOID(i int) pgtype.OID {
	if i < len(p.declared) && p.declared[i] != 0 && p.declared[i] != pgtype.Unknown {
		return p.declared[i]
	}
	return cmp.Or(pgtype.Of(p.Parameters[i]).OID, pgtype.Text)
}

// readValues turns the values of a Bind message into parameters.
func (c *conn) readValues(p *prepared, values [][]byte, formats []pgvalue.Format) ([]sql.Parameter, error) {
	if !p.inferred && slices.ContainsFunc(p.Parameters, isOpen) {
		// Text can do without types. If the statement is at fault, running it says so.
		if err := c.infer(p); err != nil && c.session.TransactionStatus() == engine.FailedTransaction {
			return nil, err
		}
	}
	parameters := make([]sql.Parameter, len(values))
	for i, data := range values {
		if data == nil {
			continue
		}
		var err error
		if parameters[i], err = c.readValue(p, i, formats[i], data); err != nil {
			return nil, err
		}
	}
	return parameters, nil
}

func (c *conn) readValue(p *prepared, i int, format pgvalue.Format, data []byte) (sql.Parameter, error) {
	t := p.Parameters[i]
	from, known := pgtype.ByOID(p.parameterOID(i))
	switch {
	case format == pgvalue.Binary && isOpen(t):
		return sql.Parameter{}, cmp.Or(c.infer(p), failf(badBinary, "parameter $%d is binary, and its type is unknown", i+1))
	case format == pgvalue.Binary && !known:
		return sql.Parameter{}, failf(notSupported, "parameter $%d: the type with OID %d is not supported", i+1, p.parameterOID(i))
	case !known:
		from, _ = pgtype.ByOID(cmp.Or(pgtype.Of(t).OID, pgtype.Text))
	}
	if from.Kind != types.JSON || !t.IsNested() {
		t = pgvalue.TypeOf(from)
	}
	text, t, err := pgvalue.Respell(from, format, t.InZone(c.zoneName()), data, ingest.AppendJSON)
	if err != nil {
		return sql.Parameter{}, failf(stateOfFormat(format), "parameter $%d: %v", i+1, err)
	}
	return sql.Parameter{Kind: sql.String, Text: text, Type: t.Stored()}, nil
}

func stateOfFormat(format pgvalue.Format) sqlState {
	if format == pgvalue.Binary {
		return badBinary
	}
	return badText
}

// zoneName is as in a type: empty for UTC.
func (c *conn) zoneName() string {
	if zone := c.session.Settings().Zone(); zone != nil {
		return zone.Name
	}
	return ""
}

// bound returns a portal that has not run.
func (p *prepared) bound(values []sql.Parameter) (*portal, error) {
	statement, err := p.Bind(values)
	if err != nil {
		return nil, p.locate(err)
	}
	size := len(p.text)
	for _, v := range values {
		size += len(v.Text)
	}
	return &portal{statement: statement, origin: p.origin, of: p, declare: p.declare, size: treeSize(size)}, nil
}
