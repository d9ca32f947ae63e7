package cli

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/server/console"
	"github.com/scand-db/scand/internal/frontend/server/httpapi"
	"github.com/scand-db/scand/internal/frontend/server/pgwire"
	"github.com/scand-db/scand/internal/frontend/session"
)

// ports are those on which serve listens itself.
type ports struct {
	postgres, http   string
	certificate, key string
	waiveTLS         bool
	maxConnections   int
}

func (p *ports) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&p.postgres, "postgres", "", "serve PostgreSQL's clients at `ADDR`, such as 127.0.0.1:5432")
	flags.IntVar(&p.maxConnections, "max-connections", pgwire.DefaultMaxConnections, "take up to `N` PostgreSQL connections at once")
	flags.StringVar(&p.http, "http", "", "serve the HTTP API and the console at `ADDR`, such as 127.0.0.1:8080")
	flags.StringVar(&p.certificate, "tls-cert", "", "have both ports use TLS, with the certificate chain in `FILE`")
	flags.StringVar(&p.key, "tls-key", "", "the private key `FILE` of --tls-cert")
	flags.BoolVar(&p.waiveTLS, "no-tls", false, "allow addresses beyond loopback without TLS, as behind a proxy")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	cmd.MarkFlagsMutuallyExclusive("tls-cert", "no-tls")
}

// start also returns what it has started before an error.
func (p *ports) start(ctx context.Context, sessions *session.Server) (started []protocol, _ error) {
	config, err := p.tlsConfig()
	if err != nil {
		return nil, err
	}
	if p.postgres != "" {
		listener, port, err := p.listen(ctx, sessions, p.postgres)
		if err != nil {
			return nil, fmt.Errorf("--postgres: %w", err)
		}
		server := pgwire.Start(listener, sessions, pgwire.Options{Port: port, TLS: config, MaxConnections: p.maxConnections})
		started = append(started, protocol{fmt.Sprintf("postgres://%s/", listener.Addr()), server.Stop})
	}
	if p.http != "" {
		listener, port, err := p.listen(ctx, sessions, p.http)
		if err != nil {
			return started, fmt.Errorf("--http: %w", err)
		}
		scheme := "http"
		if config != nil {
			scheme = "https"
		}
		server := httpapi.Start(listener, sessions, httpapi.Options{Port: port, TLS: config, Stall: stall, Console: console.Handler()})
		started = append(started, protocol{fmt.Sprintf("%s://%s/", scheme, listener.Addr()), server.Stop})
	}
	return started, nil
}

func (p *ports) tlsConfig() (*tls.Config, error) {
	if p.certificate == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(p.certificate, p.key)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, nil
}

// listen judges the address that the port has been bound to, since a name could stand for any.
func (p *ports) listen(ctx context.Context, sessions *session.Server, address string) (net.Listener, *access.Port, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, nil, err
	}
	port, err := sessions.Engine().Access().OpenPort(ctx, access.PortOptions{Address: listener.Addr(), TLS: p.certificate != "", WaiveTLS: p.waiveTLS})
	if err != nil {
		return nil, nil, errors.Join(err, listener.Close())
	}
	return listener, port, nil
}
