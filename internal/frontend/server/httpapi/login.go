package httpapi

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
)

// idLength is the letters in an ID that the server chooses, which is 80 random bits.
const idLength = 16

var validID = regexp.MustCompile(fmt.Sprintf(`^[\w-]{1,%d}$`, session.MaxID))

// checkSite keeps the pages of other sites out. A browser would send them its saved password,
// and on a port without users they need none. There, a page could also give its own name our address.
func (x *exchange) checkSite() error {
	r := x.request
	if origin := r.Header.Get("Origin"); origin != "" {
		if u, err := url.Parse(origin); err != nil || !strings.EqualFold(u.Host, r.Host) {
			return errcode.New(errcode.Denied, "the request comes from a page of another site, %.80q", origin)
		}
	}
	if isLoopbackName((&url.URL{Host: r.Host}).Hostname()) {
		return nil
	}
	open, err := x.Port.IsOpen(r.Context())
	if open {
		return errcode.New(errcode.Denied, "there are no users, so the host must be localhost or a loopback address, not %.80q", r.Host)
	}
	return err
}

func isLoopbackName(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}

// login does not count a request without a password as an attempt, since many clients send one first.
func (x *exchange) login() (*access.Principal, error) {
	r := x.request
	name, password, given := r.BasicAuth()
	if !given {
		open, err := x.Port.IsOpen(r.Context())
		if err != nil {
			return nil, err
		}
		if !open {
			return nil, errcode.New(errcode.Login, "give a user's name and password, by Basic authentication")
		}
	}
	return x.Port.CheckPassword(r.Context(), name, password, r.RemoteAddr)
}

func (x *exchange) inSession(serve func(*exchange, *session.Session) error) (err error) {
	r := x.request
	if err := x.checkSite(); err != nil {
		return err
	}
	if r.Method != http.MethodPost {
		x.response.Header().Set("Allow", http.MethodPost)
		x.status = http.StatusMethodNotAllowed
		return errcode.New(errcode.BadRequest, "this path takes only POST")
	}
	principal, err := x.login()
	if err != nil {
		return err
	}
	release, err := principal.Connect()
	if err != nil {
		return err
	}
	defer release()
	if x.options, err = url.ParseQuery(r.URL.RawQuery); err != nil {
		return errcode.New(errcode.BadRequest, "the URL's options are malformed: %w", err)
	}
	id := strings.ToLower(rand.Text()[:idLength])
	if x.options.Has("id") {
		id = x.take("id")
	}
	if !validID.MatchString(id) {
		return errcode.New(errcode.BadRequest, "an id has from 1 to %d letters, digits, hyphens and underscores", session.MaxID)
	}
	x.response.Header().Set("Scand-Query-Id", id)
	one := x.sessions.Open(session.Options{Principal: principal, Protocol: "http", Address: r.RemoteAddr, OneRequest: true, ID: id})
	defer one.Close()
	return serve(x, one)
}
