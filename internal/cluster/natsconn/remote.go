package natsconn

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go"
)

// Remote is a NATS server in another process, and how to log in to it. The fields
// mean what the flags of the NATS CLI do.
type Remote struct {
	URL     string // or several, separated by commas
	Context string // a context of the NATS CLI, by name or absolute path; the other fields override it

	User, Password string // a User without a Password is a token
	Token          string
	Creds          string // a file with a user JWT and its seed
	NKey           string // a file with a seed

	CA, Cert, Key string // PEM files
	TLSFirst      bool   // the server expects the handshake before its greeting

	InboxPrefix string // by default one of the user's own

	Options []nats.Option // applied after all of the above
}

// Given reports whether r names a server.
func (r Remote) Given() bool { return r.URL != "" || r.Context != "" }

// FromEnvironment fills in r from the variables of the NATS CLI. What r says beats
// them: a context leaves them all out, and one way to log in leaves out the others.
func (r Remote) FromEnvironment() Remote {
	if r.Context != "" {
		return r
	}
	fill := func(field *string, name string) { *field = cmp.Or(*field, os.Getenv(name)) }
	if r.User+r.Token+r.Creds+r.NKey == "" {
		fill(&r.User, "NATS_USER")
		fill(&r.Token, "NATS_TOKEN")
		fill(&r.Creds, "NATS_CREDS")
		fill(&r.NKey, "NATS_NKEY")
	}
	fill(&r.Password, "NATS_PASSWORD")
	fill(&r.URL, "NATS_URL")
	fill(&r.Context, "NATS_CONTEXT")
	fill(&r.CA, "NATS_CA")
	fill(&r.Cert, "NATS_CERT")
	fill(&r.Key, "NATS_KEY")
	return r
}

var nextURL = regexp.MustCompile(`,\s*[a-z]+://`)

// String names the server without any password or token, however these are spelt.
func (r Remote) String() string {
	if r.URL == "" {
		return fmt.Sprintf("the server of context %q", r.Context)
	}
	var shown strings.Builder
	from := 0
	for _, next := range nextURL.FindAllStringIndex(r.URL, -1) {
		shown.WriteString(withoutUser(r.URL[from:next[0]]) + ",")
		from = next[0] + 1
	}
	return shown.String() + withoutUser(r.URL[from:])
}

var userInfo = regexp.MustCompile(`(?s)^(\s*[a-z]+://)?.*@`)

func withoutUser(url string) string { return userInfo.ReplaceAllString(url, "$1") }

// options returns what r sets. They are applied after those of its context.
func (r Remote) options() ([]nats.Option, error) {
	if (r.Cert == "") != (r.Key == "") {
		return nil, errors.New("a client certificate needs both --tlscert and --tlskey")
	}
	options := []nats.Option{r.override}
	if r.Creds != "" {
		options = append(options, nats.UserCredentials(r.Creds))
	}
	if r.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(r.NKey)
		if err != nil {
			return nil, fmt.Errorf("--nkey takes a file with a user's seed: %w", err)
		}
		options = append(options, option)
	}
	if r.CA != "" {
		options = append(options, nats.RootCAs(r.CA))
	}
	if r.Cert != "" {
		options = append(options, nats.ClientCert(r.Cert, r.Key))
	}
	if r.TLSFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	if r.InboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(r.InboxPrefix))
	}
	return append(append(options, r.Options...), OwnInbox), nil
}

// override replaces a context's server and login, if r has its own.
func (r Remote) override(o *nats.Options) error {
	if r.URL != "" && r.Context != "" {
		o.Servers = strings.Split(strings.ReplaceAll(r.URL, " ", ""), ",")
	}
	if r.User+r.Token+r.Creds+r.NKey != "" {
		o.User, o.Password, o.Token, o.Nkey, o.UserJWT, o.SignatureCB = r.User, "", r.Token, "", nil, nil
	}
	o.Password = cmp.Or(r.Password, o.Password)
	if o.User != "" && o.Password == "" {
		o.User, o.Token = "", o.User
	}
	return nil
}
