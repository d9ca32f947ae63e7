package sql_test

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/sql"
)

func TestRedactHidesPasswordsAndLittleElse(t *testing.T) {
	for script, want := range map[string]string{
		"CREATE USER ann PASSWORD 'it''s; secret' SUPERUSER; SELECT 'x'": "CREATE USER ann PASSWORD '***'; SELECT 'x'",
		"alter role ann with encrypted password $a$secret$a$":            "alter role ann with encrypted password '***'",
		"/* ; */ CREATE USER ann PASSWORD /* c */ E'sec\\'ret'":          "/* ; */ CREATE USER ann PASSWORD /* c */ '***'",
		"CREATE USER ann PASSWORD secret word":                           "CREATE USER ann PASSWORD '***'",
		"CREATE USER ann IDENTIFIED BY 'secret'":                         "CREATE USER ann IDENTIFIED BY '***'",
		"CREATE USR ann PASSWORD 'secret'":                               "CREATE USR ann PASSWORD '***'",
		"CREATE USER ann PASSWORD 'cut off in the sec":                   "CREATE USER ann PASSWORD '***'",
		"ALTER USER ann SET max_memory = '1GB'":                          "ALTER USER ann SET max_memory = '1GB'",
		"SELECT user, password FROM logins WHERE role = 'a'":             "SELECT user, password FROM logins WHERE role = 'a'",
	} {
		if got := sql.Redact(script); got != want {
			t.Errorf("%s: got %s", script, got)
		}
	}
}

func TestStatementsAboutUsersRefuseByName(t *testing.T) {
	for text, want := range map[string]string{
		"CREATE USER ann 'secret'":                    "expected PASSWORD",
		"CREATE USER ann PASSWORD secret":             "a password in single quotes",
		"CREATE USER ann PASSWORD ''":                 "not empty",
		"CREATE USER ann CREATEDB":                    "CREATEDB is not supported",
		"CREATE USER ann VALID UNTIL 'infinity'":      "VALID UNTIL is not supported",
		"ALTER USER ann CONNECTION LIMIT 0":           "NOLOGIN keeps a user out",
		"GRANT SELECT (a) ON t TO ann":                "a privilege on columns is not supported",
		"GRANT SELECT ON t TO ann WITH GRANT OPTION":  "WITH GRANT OPTION is not supported",
		"GRANT staff TO ann WITH ADMIN OPTION":        "WITH ADMIN OPTION is not supported",
		"REVOKE GRANT OPTION FOR SELECT ON t FROM a":  "GRANT OPTION is not supported",
		"GRANT TRUNCATE ON t TO ann":                  "DELETE covers it",
		"GRANT CREATE ON t TO ann":                    "the privileges on a table are",
		"GRANT SELECT ON SCHEMA main TO ann":          "ON ALL TABLES IN SCHEMA main",
		"GRANT ALL ON SCHEMA system TO ann":           "a schema other than main",
		"REVOKE CONNECT ON DATABASE scand FROM staff": "cannot be revoked",
	} {
		_, err := sql.Parse(text)
		if err == nil {
			t.Errorf("%s is accepted", text)
			continue
		}
		// The first line is what the log keeps.
		if message, _, _ := strings.Cut(err.Error(), "\n"); !strings.Contains(message, want) || strings.Contains(message, "secret") {
			t.Errorf("%s: %s", text, message)
		}
	}
}
