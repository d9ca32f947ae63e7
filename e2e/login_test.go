package e2e

import (
	"crypto/x509"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

func newKey(t *testing.T, kind nkeys.PrefixByte) (key nkeys.KeyPair, public string, seed []byte) {
	key, err := nkeys.CreatePair(kind)
	must(t, err)
	public, err = key.PublicKey()
	must(t, err)
	seed, err = key.Seed()
	must(t, err)
	return key, public, seed
}

// Each user may subscribe only to its own inbox, so each way in must find the user's name.
func TestWaysToLogIn(t *testing.T) {
	t.Parallel()
	_, public, seed := newKey(t, nkeys.PrefixByteUser)
	v := newVault(t, fmt.Sprintf(`{nkey: %s, permissions: {publish: $READER, subscribe: "_INBOX.%[1]s.>"}}`, public),
		`{user: "a.b", password: $READER_PASSWORD, permissions: {publish: $READER, subscribe: "_INBOX.a~b.>"}}`,
		`{user: odd, password: $READER_PASSWORD, permissions: {publish: $READER, subscribe: "_INBOX.even.>"}}`)
	url, ca, password := serveNATS(t, v.config("single.conf")).ClientURL(), v.path("ca.crt"), v.password+"reader"
	context := func(name, user string) string {
		return v.write("nats/context/"+name+".json", fmt.Sprintf(`{"url":%q,"ca":%q,"user":%q,"password":%q}`, url, ca, user, v.password+user))
	}
	start(t, "scand", "--name", "one", "--disk", t.TempDir(), "--context", context("storage", "node")).logged("msg=ready")
	account{v, "writer", url}.frontend("query", "CREATE TABLE t AS SELECT 7 AS x").succeeds()
	context("work", "reader")

	query := func(variables string, flags ...string) *process {
		environment := append(strings.Fields(variables), "SCAND_DATA=", "XDG_CONFIG_HOME="+v.dir)
		return startWith(t, environment, "frontend", append(flags, "query", "SELECT x FROM t")...)
	}
	at := "NATS_URL=" + url + " NATS_CA=" + ca
	for _, p := range []*process{
		query(at + " NATS_USER=reader NATS_PASSWORD=" + password),
		query(at+" NATS_PASSWORD="+password, "--user", "a.b"),
		query(at+" NATS_PASSWORD="+password, "--user", "odd", "--inbox-prefix", "_INBOX.even"),
		query(at, "--server", strings.Replace(url, "//", "//reader:"+password+"@", 1)),
		query(at + " NATS_NKEY=" + v.write("seed", string(seed))),
		query("NATS_CONTEXT=work"),
		query("NATS_USER=nobody NATS_PASSWORD=wrong", "--context", "work"),
		query("NATS_CONTEXT=work", "--nkey", v.path("seed")),
	} {
		if got := p.succeeds(); got != "x\n7\n" {
			t.Errorf("%q: got %q", p.cmd.Args, got)
		}
	}
	query("NATS_CONTEXT=absent").fails(`unknown context "absent"`)
	query(at+" NATS_PASSWORD="+password, "--user", "odd").fails("_INBOX.odd.>", "--inbox-prefix")
	query(at, "--tlsca", newVault(t).path("ca.crt"), "--nkey", v.path("seed")).fails("certificate")
	query(at, "--nkey", ca).fails("--nkey takes")
	for _, secret := range []string{"wrong", "wr/ong", "wr,o@ng"} {
		p := query(at, "--server", strings.Replace(url, "//", "//reader:"+strings.ReplaceAll(secret, ",", "%2C")+"@", 1))
		if p.fails("connecting to NATS at " + url); strings.Contains(p.stderr.String(), "reader:") || strings.Contains(p.stderr.String(), ":wr") {
			t.Errorf("the message shows the password: %s", &p.stderr)
		}
	}
}

func TestClientCertificate(t *testing.T) {
	t.Parallel()
	v := newVault(t, `{user: "someone@example.com", permissions: {publish: $READER, subscribe: "_INBOX.someone@example~com.>"}}`)
	v.certify("someone", &x509.Certificate{EmailAddresses: []string{"someone@example.com"}})
	config := v.config("single.conf", "tls {", fmt.Sprintf("tls {\nverify_and_map: true\nhandshake_first: true\nca_file: %q", v.path("ca.crt")))
	flags := []string{"nodes", "--server", newNode(t, "one").up(t, "--listen", "127.0.0.1:0", "--nats-config", config).url, "--tlsca", v.path("ca.crt"), "--tlsfirst"}
	start(t, "frontend", flags...).fails("connecting to NATS")
	if got := start(t, "frontend", append(flags, "--tlscert", v.path("someone.crt"), "--tlskey", v.path("someone.key"))...).succeeds(); !strings.Contains(got, "one,up") {
		t.Errorf("got %q", got)
	}
}

func TestCredentialsFile(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	encode := func(claims jwt.Claims, issuer nkeys.KeyPair) string {
		token, err := claims.Encode(issuer)
		must(t, err)
		return token
	}
	operatorKey, operator, _ := newKey(t, nkeys.PrefixByteOperator)
	_, system, _ := newKey(t, nkeys.PrefixByteAccount)
	accountKey, accountName, _ := newKey(t, nkeys.PrefixByteAccount)
	limits := jwt.NewAccountClaims(accountName)
	limits.Limits.DiskStorage = jwt.NoLimit
	url := serveNATS(t, v.write("operator.conf", fmt.Sprintf(
		"listen: \"127.0.0.1:-1\"\njetstream {store_dir: %q}\noperator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {%[3]s: %q, %s: %q}",
		t.TempDir(), encode(jwt.NewOperatorClaims(operator), operatorKey),
		system, encode(jwt.NewAccountClaims(system), operatorKey), accountName, encode(limits, operatorKey)))).ClientURL()
	credentials := func(name string) string {
		_, user, seed := newKey(t, nkeys.PrefixByteUser)
		claims := jwt.NewUserClaims(user)
		claims.Sub.Allow.Add("_INBOX."+user+".>", "scand.v1.node.>")
		text, err := jwt.FormatUserConfig(encode(claims, accountKey), seed)
		must(t, err)
		return v.write(name, string(text))
	}
	newNode(t, "one").up(t, "--server", url, "--creds", credentials("node.creds"))
	got := startWith(t, []string{"NATS_CREDS=" + credentials("user.creds")}, "frontend", "--server", url, "query", "CREATE TABLE t AS SELECT 7 AS x; SELECT x FROM t").succeeds()
	if got != "x\n7\n" {
		t.Errorf("got %q", got)
	}
	site{t, "--server", url}.frontend("tables").fails("Authorization Violation", "--creds")
}
