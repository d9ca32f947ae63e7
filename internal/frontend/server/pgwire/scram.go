package pgwire

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/frontend/access"
)

// The mechanisms of RFC 7677. The second binds the login to the server's certificate.
const (
	scram      = "SCRAM-SHA-256"
	scramBound = "SCRAM-SHA-256-PLUS"
)

var errSCRAM = fatal(protocolViolation, "a SCRAM message is malformed")

// challenge runs the exchange of RFC 5802. The final message is for a client that has proved its password.
func (c *conn) challenge(v *access.Verifier) (proved bool, final pgproto3.BackendMessage, _ error) {
	mechanisms, endpoint := []string{scram}, endpointHash(c.server.options.TLS)
	if endpoint != nil {
		mechanisms = []string{scramBound, scram}
	}
	body, err := c.ask(&pgproto3.AuthenticationSASL{AuthMechanisms: mechanisms})
	if err != nil {
		return false, nil, err
	}
	first, err := decode[pgproto3.SASLInitialResponse](body)
	if err != nil || !slices.Contains(mechanisms, first.AuthMechanism) {
		return false, nil, errSCRAM
	}
	x := exchange{verifier: v}
	serverFirst, err := x.begin(first.AuthMechanism, string(first.Data), endpoint)
	if err != nil {
		return false, nil, err
	}
	if body, err = c.ask(&pgproto3.AuthenticationSASLContinue{Data: []byte(serverFirst)}); err != nil {
		return false, nil, err
	}
	proved, serverFinal := x.finish(string(body))
	return proved, &pgproto3.AuthenticationSASLFinal{Data: []byte(serverFinal)}, nil
}

// ask sends a step of the login, and returns the answer.
func (c *conn) ask(question pgproto3.BackendMessage) ([]byte, error) {
	c.send(question)
	if err := c.flush(); err != nil {
		return nil, err
	}
	tag, size, err := c.readHeader(maxLoginMessage)
	switch {
	case err != nil:
		return nil, err
	case tag == 'X':
		return nil, errGone
	case tag != 'p':
		return nil, errSCRAM
	}
	return c.take(size)
}

// exchange is the state between the client's two messages.
type exchange struct {
	verifier *access.Verifier
	// expected is the client's second message up to its proof, and transcript what precedes that.
	expected, transcript string
}

func (x *exchange) begin(mechanism, clientFirst string, endpoint []byte) (serverFirst string, _ error) {
	// The flag for binding, an identity to assume, the user (whom the startup message names) and the nonce.
	fields := strings.Split(clientFirst, ",")
	if len(fields) < 4 || fields[1] != "" || !strings.HasPrefix(fields[2], "n=") || !strings.HasPrefix(fields[3], "r=") {
		return "", errSCRAM
	}
	header := fields[0] + ",,"
	binding := []byte(header)
	switch flag := fields[0]; {
	case mechanism == scramBound && flag == "p=tls-server-end-point":
		binding = append(binding, endpoint...)
	case mechanism == scram && flag == "n":
	case mechanism == scram && flag == "y" && endpoint == nil: // otherwise our offer was removed on the way
	default:
		return "", fatal(badAuthorization, "the client and the server disagree on SCRAM's channel binding")
	}
	nonce := fields[3] + rand.Text()
	serverFirst = fmt.Sprintf("%s,s=%s,i=%d", nonce, base64.StdEncoding.EncodeToString(x.verifier.Salt), x.verifier.Iterations)
	x.expected = "c=" + base64.StdEncoding.EncodeToString(binding) + "," + nonce
	x.transcript = clientFirst[len(header):] + "," + serverFirst + ","
	return serverFirst, nil
}

func (x *exchange) finish(clientFinal string) (proved bool, serverFinal string) {
	encoded, ok := strings.CutPrefix(clientFinal, x.expected+",p=")
	clientKey, err := base64.StdEncoding.DecodeString(encoded)
	if !ok || err != nil || len(clientKey) != sha256.Size {
		return false, ""
	}
	subtle.XORBytes(clientKey, clientKey, x.sign(x.verifier.StoredKey))
	stored := sha256.Sum256(clientKey)
	return hmac.Equal(stored[:], x.verifier.StoredKey), "v=" + base64.StdEncoding.EncodeToString(x.sign(x.verifier.ServerKey))
}

func (x *exchange) sign(key []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(x.transcript + x.expected))
	return mac.Sum(nil)
}

// endpointHash returns the binding of RFC 5929, or nil if the certificate has none.
func endpointHash(config *tls.Config) []byte {
	if config == nil || len(config.Certificates) != 1 || config.Certificates[0].Leaf == nil {
		return nil
	}
	switch leaf := config.Certificates[0].Leaf; leaf.SignatureAlgorithm {
	case x509.SHA256WithRSA, x509.ECDSAWithSHA256:
		sum := sha256.Sum256(leaf.Raw)
		return sum[:]
	case x509.SHA384WithRSA, x509.ECDSAWithSHA384:
		sum := sha512.Sum384(leaf.Raw)
		return sum[:]
	case x509.SHA512WithRSA, x509.ECDSAWithSHA512:
		sum := sha512.Sum512(leaf.Raw)
		return sum[:]
	}
	return nil
}
