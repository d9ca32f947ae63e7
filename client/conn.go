package client

import (
	"context"
	"database/sql/driver"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// pingTimeout bounds a ping whose context does not.
const pingTimeout = 10 * time.Second

// conn is a session.
type conn struct {
	client  *Client
	session *session.Session
	alone   bool // no other has its client
}

func (c *Client) newConn(alone bool) (driver.Conn, error) {
	opened := c.open()
	if c.zone != "" {
		if err := opened.SetDefault(settings.TimeZone, c.zone); err != nil {
			return nil, errorOf(c.life, err)
		}
	}
	return &conn{client: c, session: opened, alone: alone}, nil
}

func (c *Client) open() *session.Session { return c.sessions.Open(session.Options{Protocol: "go"}) }

func (c *conn) Close() error {
	c.session.Close()
	if c.alone {
		return c.client.Close()
	}
	return nil
}

func (c *conn) Ping(ctx context.Context) error {
	return c.client.do(ctx, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, pingTimeout)
		defer cancel()
		return c.client.engine.Conn().FlushWithContext(ctx)
	})
}

// CheckNamedValue lets every value through to parameterOf, which takes more types than
// database/sql would.
func (*conn) CheckNamedValue(*driver.NamedValue) error { return nil }

func (c *conn) ExecContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Result, error) {
	var changed int64
	err := c.client.do(ctx, func(ctx context.Context) error {
		reads := false
		stats, err := c.run(ctx, text, args, func(context.Context, []types.Column) (func(*vector.Batch) error, error) {
			reads = true
			return func(*vector.Batch) error { return nil }, nil
		})
		if !reads || stats.Writes {
			changed = stats.Rows
		}
		return err
	})
	return driver.RowsAffected(changed), err
}

func (c *conn) run(ctx context.Context, text string, args []driver.NamedValue, out session.Output) (stats session.Result, err error) {
	values := make([]sql.Parameter, len(args))
	for i, arg := range args {
		if arg.Name != "" {
			return stats, errcode.New(errcode.BadRequest, "parameters have no names, such as %q; write ? or $1", arg.Name)
		}
		if values[i], err = parameterOf(arg.Value); err != nil {
			return stats, errcode.New(errcode.BadRequest, "parameter $%d: %v", i+1, err)
		}
	}
	statement, err := sql.Parse(text, values...)
	if err != nil {
		c.session.Fail()
		return stats, err
	}
	stats, err = c.session.Execute(ctx, statement, out)
	c.client.warn(ctx, stats.Warnings)
	return stats, err
}

// Prepare only keeps the text: a plan depends on the values of the parameters.
func (c *conn) Prepare(text string) (driver.Stmt, error) { return prepared{c, text}, nil }

type prepared struct {
	conn *conn
	text string
}

func (prepared) Close() error { return nil }

// NumInput leaves the counting to the parser.
func (prepared) NumInput() int { return -1 }

func (p prepared) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return p.conn.ExecContext(ctx, p.text, args)
}

func (p prepared) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return p.conn.QueryContext(ctx, p.text, args)
}

func (p prepared) Exec(args []driver.Value) (driver.Result, error) {
	return p.ExecContext(context.Background(), numbered(args))
}

func (p prepared) Query(args []driver.Value) (driver.Rows, error) {
	return p.QueryContext(context.Background(), numbered(args))
}

func numbered(args []driver.Value) []driver.NamedValue {
	list := make([]driver.NamedValue, len(args))
	for i, v := range args {
		list[i] = driver.NamedValue{Ordinal: i + 1, Value: v}
	}
	return list
}
