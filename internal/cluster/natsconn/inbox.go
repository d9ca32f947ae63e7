package natsconn

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
)

// inboxRoot starts every subject to which a node will answer.
const inboxRoot = "_INBOX"

// outsideToken matches what cannot stand in one token of a subject.
var outsideToken = regexp.MustCompile(`[\x00-\x20\x7f.*>]`)

// OwnInbox has answers sent under _INBOX.USER, so that a server can keep them from
// other users. A server that allows all of _INBOX.> allows that too.
func OwnInbox(o *nats.Options) error {
	if o.InboxPrefix != "" && !strings.HasPrefix(o.InboxPrefix, inboxRoot) {
		return fmt.Errorf("the inbox prefix %q must start with %s, or no node will answer", o.InboxPrefix, inboxRoot)
	}
	if user := userName(o); o.InboxPrefix == "" && user != "" {
		o.InboxPrefix = inboxRoot + "." + outsideToken.ReplaceAllString(user, "~")
	}
	return nil
}

// userName returns the public name under which the options log in, if there is one.
func userName(o *nats.Options) string {
	return cmp.Or(jwtUser(o), o.Nkey, urlUser(o.Servers), o.User, certificateUser(o))
}

func jwtUser(o *nats.Options) string {
	if o.UserJWT == nil {
		return ""
	}
	token, _ := o.UserJWT() // connecting reports the failure
	claims, err := jwt.DecodeUserClaims(token)
	if err != nil {
		return ""
	}
	return claims.Subject
}

// urlUser leaves out a name without a password, which is a token and so a secret.
func urlUser(servers []string) string {
	for _, server := range servers {
		if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		if u, err := url.Parse(server); err == nil {
			if _, hasPassword := u.User.Password(); hasPassword {
				return u.User.Username()
			}
		}
	}
	return ""
}

// certificateUser follows the order in which a server maps a certificate to a user.
func certificateUser(o *nats.Options) string {
	if o.TLSCertCB == nil {
		return ""
	}
	pair, err := o.TLSCertCB()
	if err != nil || pair.Leaf == nil {
		return ""
	}
	return cmp.Or(slices.Concat(pair.Leaf.EmailAddresses, pair.Leaf.DNSNames, []string{pair.Leaf.Subject.CommonName})...)
}

// checkInbox finds out now whether answers can come, since later there would be only silence.
func checkInbox(conn *nats.Conn) error {
	sub, err := conn.SubscribeSync(conn.NewInbox() + ".*")
	if err != nil {
		return err
	}
	if err := conn.Flush(); err != nil {
		return err
	}
	if errors.Is(conn.LastError(), nats.ErrPermissionViolation) {
		return fmt.Errorf("this NATS user lacks the right to subscribe to %s.>, where its answers go; grant that, or pass an --inbox-prefix that it has",
			cmp.Or(conn.Opts.InboxPrefix, inboxRoot))
	}
	return sub.Unsubscribe()
}
