package pgwire

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func selfSigned(t *testing.T) *tls.Config {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	fixture.Must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	fixture.Must(t, err)
	leaf, err := x509.ParseCertificate(der)
	fixture.Must(t, err)
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}}}
}

func encoded(t testing.TB, messages ...pgproto3.FrontendMessage) (data []byte) {
	for _, m := range messages {
		var err error
		data, err = m.Encode(data)
		fixture.Must(t, err)
	}
	return data
}

func hello(version uint32) pgproto3.FrontendMessage {
	return &pgproto3.StartupMessage{ProtocolVersion: version, Parameters: map[string]string{"user": "ada"}}
}

// converse sends bytes, and returns all that comes until the server hangs up.
func (s *site) converse(data []byte) string {
	socket, err := net.Dial("tcp", s.listener.Addr().String())
	fixture.Must(s.t, err)
	defer socket.Close()
	fixture.Must(s.t, socket.SetDeadline(time.Now().Add(patience)))
	_, err = socket.Write(data)
	fixture.Must(s.t, err)
	answer, err := io.ReadAll(socket)
	fixture.Must(s.t, err)
	return string(answer)
}

func TestLoginWithTLSAndSCRAM(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{TLS: selfSigned(t)})
	_, err := s.dial("")
	s.expectState(err, badAuthorization)
	first, err := s.dial("sslmode=require")
	fixture.Must(t, err)
	s.execute(first, "CREATE USER ada SUPERUSER PASSWORD 'pass wörd'")
	for _, binding := range []string{"require", "disable"} {
		conn, err := s.dial("sslmode=require password='pass wörd' channel_binding=" + binding)
		fixture.Must(t, err)
		if s.number(conn, "SELECT count(*) WHERE current_user = 'ada'") != 1 {
			t.Error("the session is another user's")
		}
	}
	for _, wrong := range []string{"password=password", "user=nobody password='pass wörd'"} {
		_, err = s.dial("sslmode=require " + wrong)
		s.expectState(err, "28P01")
	}
	s.eventually("guessing is refused", func() bool {
		_, err := s.dial("sslmode=require password=guess")
		return strings.Contains(err.Error(), string(tooManyConnections))
	})
	if answer := s.converse(encoded(t, &pgproto3.SSLRequest{}, hello(pgproto3.ProtocolVersion30))); !strings.Contains(answer, "before the TLS handshake") {
		t.Errorf("plain text behind an SSLRequest got %q", answer)
	}
}

func TestSCRAMNoticesARemovedOfferOfBinding(t *testing.T) {
	x := exchange{verifier: &access.Verifier{}}
	if _, err := x.begin(scram, "y,,n=,r=abc", []byte("a certificate's hash")); err == nil {
		t.Error("a client that believes that we cannot bind was let through")
	}
	_, err := x.begin(scram, "y,,n=,r=abc", nil)
	fixture.Must(t, err)
}

func TestStartup(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{LoginTimeout: 200 * time.Millisecond})
	later := encoded(t, &pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}, hello(pgproto3.ProtocolVersion32), &pgproto3.Terminate{})
	for sent, want := range map[string]string{
		string(later):                    "NNv\x00\x00\x00\x0c\x00\x03\x00\x00\x00\x00\x00\x00R",
		string(encoded(t, hello(2<<16))): "version 2.0",
		"POST":                           "no startup message",
		"\x00\x00":                       "silent for too long",
		string(encoded(t, hello(pgproto3.ProtocolVersion30))) + "Q\x7f\x00\x00\x00": string(limitExceeded),
	} {
		if answer := s.converse([]byte(sent)); !strings.Contains(answer, want) {
			t.Errorf("%q got %q", sent, answer)
		}
	}
	conn, err := s.dial(`options='-c application_name=a\\ b --TimeZone=Asia/Tokyo'`)
	fixture.Must(t, err)
	if got := conn.PgConn().ParameterStatus("application_name") + conn.PgConn().ParameterStatus("TimeZone"); got != "a bAsia/Tokyo" {
		t.Errorf("the settings are %q", got)
	}
	_, err = s.dial("client_encoding=LATIN1")
	s.expectState(err, badValue)
}
