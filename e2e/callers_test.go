package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// ports is a run of frontend serve with the PostgreSQL and HTTP ports, both reached on loopback.
type ports struct {
	*process
	postgres, http string // the numbers
}

func (s site) servePorts(host string, flags ...string) ports {
	p := s.frontend(append([]string{"serve", "--memory", "256MiB", "--postgres", host + ":0", "--http", host + ":0"}, flags...)...)
	return ports{p, p.logged(`postgres://\S+:(\d+)`), p.logged(`http://\S+:(\d+)`)}
}

// answer is the rows of a statement, with commas between values and spaces between rows, or its error.
type answer struct {
	rows, error string
	isDenial    bool // by its SQLSTATE or its status
}

// caller is a user on one of the ports.
type caller interface {
	run(statement string) answer
	// load adds one row, of the number 8, and fetch returns all.
	load(table string) answer
	fetch(table string) answer
}

func (p ports) caller(path, user, password string) caller {
	if path == "wire" {
		return p.wire(user, password)
	}
	return httpCaller{p, user, password}
}

type wireCaller struct {
	t    *testing.T
	conn *pgconn.PgConn
}

func (p ports) connect(user, password string) (*pgconn.PgConn, error) {
	config, err := pgconn.ParseConfig("host=127.0.0.1 sslmode=disable port=" + p.postgres)
	must(p.t, err)
	config.User, config.Password = user, password
	conn, err := pgconn.ConnectConfig(p.t.Context(), config)
	if err == nil {
		p.t.Cleanup(func() { _ = conn.Conn().Close() })
	}
	return conn, err
}

func (p ports) wire(user, password string) wireCaller {
	p.t.Helper()
	conn, err := p.connect(user, password)
	must(p.t, err)
	return wireCaller{p.t, conn}
}

func wireAnswer(rows string, err error) answer {
	if err == nil {
		return answer{rows: strings.Join(strings.Split(strings.TrimSpace(rows), "\n"), " ")}
	}
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return answer{error: err.Error(), isDenial: ok && refusal.Code == "42501"}
}

func (c wireCaller) run(statement string) answer {
	results, err := c.conn.Exec(c.t.Context(), statement).ReadAll()
	if err != nil {
		return wireAnswer("", err)
	}
	var rows strings.Builder
	for _, row := range results[len(results)-1].Rows {
		fmt.Fprintf(&rows, "%s\n", bytes.Join(row, []byte(",")))
	}
	return wireAnswer(rows.String(), nil)
}

func (c wireCaller) load(table string) answer {
	_, err := c.conn.CopyFrom(c.t.Context(), strings.NewReader("8\n"), "COPY "+table+" FROM STDIN")
	return wireAnswer("", err)
}

func (c wireCaller) fetch(table string) answer {
	var rows strings.Builder
	_, err := c.conn.CopyTo(c.t.Context(), &rows, "COPY "+table+" TO STDOUT")
	return wireAnswer(rows.String(), err)
}

type httpCaller struct {
	ports
	user, password string
}

func (c httpCaller) post(path, body string) answer {
	request, err := http.NewRequestWithContext(c.t.Context(), http.MethodPost, "http://127.0.0.1:"+c.http+path, strings.NewReader(body))
	if err != nil {
		return answer{error: err.Error()}
	}
	request.SetBasicAuth(c.user, c.password)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{error: err.Error()}
	}
	defer response.Body.Close()
	var reply struct {
		Rows  [][]json.RawMessage
		Error struct{ Message string }
	}
	if err := json.NewDecoder(response.Body).Decode(&reply); err != nil {
		return answer{error: err.Error()}
	}
	if response.StatusCode != http.StatusOK {
		return answer{error: fmt.Sprint(response.StatusCode, " ", reply.Error.Message), isDenial: response.StatusCode == http.StatusForbidden}
	}
	var rows []string
	for _, row := range reply.Rows {
		var values []string
		for _, value := range row {
			values = append(values, strings.Trim(string(value), `"`))
		}
		rows = append(rows, strings.Join(values, ","))
	}
	return answer{rows: strings.Join(rows, " ")}
}

func (c httpCaller) run(statement string) answer { return c.post("/v1/query?format=json", statement) }

func (c httpCaller) load(table string) answer {
	return c.post("/v1/tables/"+table+"/rows?format=csv", "id\n8\n")
}

func (c httpCaller) fetch(table string) answer { return c.run("FROM " + table) }
