package client

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"strings"
	"sync"
)

func init() { sql.Register("scand", sqlDriver{}) }

type sqlDriver struct{}

// OpenConnector connects to nothing yet, as sql.Open promises.
func (sqlDriver) OpenConnector(name string) (driver.Connector, error) {
	return &connector{name: name}, nil
}

// Open is for callers that bypass sql.Open. Each connection has a client to itself.
func (sqlDriver) Open(name string) (driver.Conn, error) {
	c, err := openName(context.Background(), name)
	if err != nil {
		return nil, err
	}
	return c.newConn(true)
}

func openName(ctx context.Context, name string) (*Client, error) {
	if dir, ok := strings.CutPrefix(name, "file:"); ok {
		return Embed(ctx, dir, nil)
	}
	return Connect(ctx, name, nil)
}

// connector shares one client among the connections of a pool.
type connector struct {
	name string // unless it began with a client

	mu     sync.Mutex
	client *Client
	closed bool
}

func (*connector) Driver() driver.Driver { return sqlDriver{} }

func (c *connector) Connect(ctx context.Context) (_ driver.Conn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, sql.ErrConnDone
	}
	if c.client == nil {
		if c.client, err = openName(ctx, c.name); err != nil {
			return nil, err
		}
	}
	return c.client.newConn(false)
}

// Close is called by DB.Close.
func (c *connector) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	if c.client == nil {
		return nil
	}
	if c.name != "" {
		return c.client.Close() // which has a pool of its own
	}
	c.client.shut()
	return nil
}
