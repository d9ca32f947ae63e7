package command

import (
	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/cluster/natsconn"
)

// AddLoginFlags adds the flags by which the NATS CLI logs in to a server.
func AddLoginFlags(flags *pflag.FlagSet, r *natsconn.Remote) {
	flags.StringVar(&r.Context, "context", "", "take the server and the login from the NATS context `NAME` (default: $NATS_CONTEXT)")
	flags.StringVar(&r.User, "user", "", "NATS user `NAME` (default: $NATS_USER)")
	flags.StringVar(&r.Password, "password", "", "the NATS user's password `TEXT`, which ps shows; prefer $NATS_PASSWORD")
	flags.StringVar(&r.Token, "token", "", "NATS token `TEXT`, which ps shows; prefer $NATS_TOKEN")
	flags.StringVar(&r.Creds, "creds", "", "NATS credentials `FILE` (default: $NATS_CREDS)")
	flags.StringVar(&r.NKey, "nkey", "", "`FILE` with the seed of a NATS user's NKey (default: $NATS_NKEY)")
	flags.StringVar(&r.CA, "tlsca", "", "trust the certificate authorities in `FILE` (default: $NATS_CA)")
	flags.StringVar(&r.Cert, "tlscert", "", "client certificate `FILE` (default: $NATS_CERT)")
	flags.StringVar(&r.Key, "tlskey", "", "the private key `FILE` of --tlscert (default: $NATS_KEY)")
	flags.BoolVar(&r.TLSFirst, "tlsfirst", false, "begin TLS before the server's greeting")
	flags.StringVar(&r.InboxPrefix, "inbox-prefix", "", "have answers sent under `SUBJECT` (default: _INBOX.USER)")
}
