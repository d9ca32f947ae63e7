package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// vault is what an operator keeps in /etc/scand: certificates, and the shipped roles with their passwords.
type vault struct {
	t        *testing.T
	dir      string
	password string // with the user's name after it
	ca       *x509.Certificate
	caKey    *ecdsa.PrivateKey
}

// newVault adds users to the account of the readers.
func newVault(t *testing.T, readers ...string) *vault {
	v := &vault{t: t, dir: t.TempDir(), password: rand.Text()}
	v.ca, v.caKey = v.certify("ca", &x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign})
	v.certify("server", &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}})
	var passwords strings.Builder
	for _, user := range []string{"node", "writer", "service", "reader"} {
		fmt.Fprintf(&passwords, "%s_PASSWORD: %q\n", strings.ToUpper(user), v.password+user)
	}
	v.write("passwords.conf", passwords.String())
	shipped(t, "nats/access.conf", v.dir, "{user: reader,", strings.Join(append(readers, "{user: reader,"), "\n"))
	return v
}

func (v *vault) path(name string) string { return filepath.Join(v.dir, name) }

func (v *vault) write(name, text string) string {
	must(v.t, os.MkdirAll(filepath.Dir(v.path(name)), 0o700))
	must(v.t, os.WriteFile(v.path(name), []byte(text), 0o600))
	return v.path(name)
}

// certify writes NAME.crt and NAME.key. The first certificate signs itself and the others.
func (v *vault) certify(name string, c *x509.Certificate) (*x509.Certificate, *ecdsa.PrivateKey) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(v.t, err)
	c.Subject, c.NotAfter = pkix.Name{CommonName: name}, time.Now().Add(time.Hour)
	issuer, issuerKey := v.ca, v.caKey
	if issuer == nil {
		issuer, issuerKey = c, key
	}
	public, err := x509.CreateCertificate(rand.Reader, c, issuer, key.Public(), issuerKey)
	must(v.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(v.t, err)
	v.write(name+".crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public})))
	v.write(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	c, err = x509.ParseCertificate(public)
	must(v.t, err)
	return c, key
}

// config is a shipped file with the vault's paths, on loopback.
func (v *vault) config(name string, replacements ...string) string {
	own := []string{"/etc/scand/tls", v.dir, "/var/lib/nats", v.t.TempDir(), "0.0.0.0:4222", "127.0.0.1:-1"}
	return shipped(v.t, "nats/"+name, v.dir, append(own, replacements...)...)
}

// serveNATS runs a server as nats-server -c does.
func serveNATS(t *testing.T, config string) *server.Server {
	o, err := server.ProcessConfigFile(config)
	must(t, err)
	o.NoSigs = true
	s, err := server.NewServer(o)
	must(t, err)
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(patience) {
		t.Fatalf("the server of %s did not start", config)
	}
	return s
}

// account is a user of a vault at a server.
type account struct {
	*vault
	user, url string
}

func (a account) flags() []string {
	return []string{"--server", a.url, "--tlsca", a.path("ca.crt"), "--user", a.user, "--password", a.password + a.user}
}

func (a account) frontend(args ...string) *process {
	a.t.Helper()
	return start(a.t, "frontend", append(a.flags(), args...)...)
}

func (a account) expect(sql, want string) {
	a.t.Helper()
	if _, got, _ := strings.Cut(a.frontend("query", sql).succeeds(), "\n"); got != want+"\n" {
		a.t.Errorf("%s, as %s: got %.200q, want %q", sql, a.user, got, want)
	}
}

// dial connects as a program of the user's own would.
func (a account) dial() *nats.Conn {
	conn, err := nats.Connect(a.url, nats.RootCAs(a.path("ca.crt")), nats.UserInfo(a.user, a.password+a.user), nats.NoReconnect(),
		nats.CustomInboxPrefix("_INBOX."+a.user), nats.Timeout(patience), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	must(a.t, err)
	a.t.Cleanup(conn.Close)
	return conn
}
