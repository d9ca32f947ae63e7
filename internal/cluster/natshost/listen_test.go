package natshost

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Check opens no port.
func TestBeyondLoopbackEveryoneLogsIn(t *testing.T) {
	const user = `authorization {users: [{user: a, password: b}]}` + "\n"
	for _, c := range []struct{ address, config, refusal string }{
		{"127.0.0.1:0", "", ""},
		{"[::1]:0", "", ""},
		{"localhost:0", "", ""},
		{"0.0.0.0:0", user, ""},
		{"0.0.0.0:0", "", "it has no users"},
		{":0", "", "it has no users"},
		{"[::]:0", "max_payload: 1MB", "it has no users"},
		{":0", user + "no_auth_user: a", "no_auth_user"},
		{":0", `authorization {users: [{user: a, password: ""}]}`, `"a" has no password`},
		{":0", "accounts {SYS {users: [{user: a, password: b}]}}\nsystem_account: SYS", "only account"},
		{":0", `authorization {token: a}`, "a list of users"},
		{"127.0.0.1:0", user + "http_port: 8222", "only the port of --listen"},
		{"127.0.0.1:0", user + "leafnodes {port: 7422}", "only the port of --listen"},
		{"127.0.0.1:0", "users: [", "--nats-config"},
	} {
		l := Listen{Address: c.address}
		if c.config != "" {
			l.Config = filepath.Join(t.TempDir(), "nats.conf")
			if err := os.WriteFile(l.Config, []byte(c.config), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if err := l.Check(); (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s with %q: got %v, want %q", c.address, c.config, err, c.refusal)
		}
	}
}
