package access

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	maxPassword = 1024 // bytes
	// iterations is what RFC 7677 asks for. Clients pay it at each connection.
	iterations = 4096
	// maxIterations bounds the time that a wrong password can cost the server.
	maxIterations = 100_000
	saltSize      = 16
	scramPrefix   = "SCRAM-SHA-256$"
	// invisible has the characters that SASLprep drops, beside the variation selectors.
	invisible = "\u00ad\u034f\u1806\u180b\u180c\u180d\u200b\u200c\u200d\u2060\ufeff"
)

// Verifier is what a server keeps of a password for SCRAM-SHA-256 (RFC 5802).
type Verifier struct {
	Iterations                 int
	Salt, StoredKey, ServerKey []byte
}

var (
	verifierText = regexp.MustCompile(`^SCRAM-SHA-256\$(\d+):([^$]+)\$([^:]+):(.+)$`)
	md5Hash      = regexp.MustCompile(`^md5[0-9a-f]{32}$`)
)

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // never fails
	return b
}

// newVerifier takes a password, or the text of a verifier, which is what psql's \password sends.
func newVerifier(password string) (*Verifier, error) {
	switch {
	case len(password) > maxPassword:
		return nil, errkind.Query.Errorf("a password has at most %d bytes", maxPassword)
	case md5Hash.MatchString(password):
		return nil, errkind.Query.Errorf("an MD5 hash in place of a password is not supported; use SCRAM-SHA-256")
	case strings.HasPrefix(password, scramPrefix):
		return parseVerifier(password)
	}
	return derive(password, randomBytes(saltSize), iterations)
}

func derive(password string, salt []byte, iterations int) (*Verifier, error) {
	salted, err := pbkdf2.Key(sha256.New, normalize(password), salt, iterations, sha256.Size)
	if err != nil {
		return nil, err
	}
	stored := sha256.Sum256(sign(salted, "Client Key"))
	return &Verifier{Iterations: iterations, Salt: salt, StoredKey: stored[:], ServerKey: sign(salted, "Server Key")}, nil
}

func sign(key []byte, text string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

// normalize maps a password as SASLprep (RFC 4013) does. Like PostgreSQL's clients, it leaves
// one as it is that has characters which SASLprep forbids.
func normalize(password string) string {
	isForbidden := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Co) }
	if !utf8.ValidString(password) || strings.ContainsFunc(password, isForbidden) {
		return password
	}
	return norm.NFKC.String(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Zs, r):
			return ' '
		case strings.ContainsRune(invisible, r), '\ufe00' <= r && r <= '\ufe0f':
			return -1
		}
		return r
	}, password))
}

func (v *Verifier) accepts(password string) bool {
	if len(password) > maxPassword {
		return false
	}
	given, err := derive(password, v.Salt, v.Iterations)
	return err == nil && hmac.Equal(given.StoredKey, v.StoredKey)
}

// mockVerifier accepts no password. Its salt is always the same for a name, as a real one is.
func mockVerifier(nonce, name string) *Verifier {
	salt := sign([]byte(nonce), name)[:saltSize]
	return &Verifier{Iterations: iterations, Salt: salt, StoredKey: randomBytes(sha256.Size), ServerKey: randomBytes(sha256.Size)}
}

// text is the form of RFC 5803.
func (v *Verifier) text() string {
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("%s%d:%s$%s:%s", scramPrefix, v.Iterations, encode(v.Salt), encode(v.StoredKey), encode(v.ServerKey))
}

func parseVerifier(text string) (*Verifier, error) {
	malformed := errkind.Query.Errorf("a password that starts with %s must be a whole verifier, with %d to %d iterations", scramPrefix, iterations, maxIterations)
	parts := verifierText.FindStringSubmatch(text)
	if parts == nil {
		return nil, malformed
	}
	count, err := strconv.Atoi(parts[1])
	if err != nil || count < iterations || count > maxIterations {
		return nil, malformed
	}
	v := &Verifier{Iterations: count}
	for i, field := range []*[]byte{&v.Salt, &v.StoredKey, &v.ServerKey} {
		if *field, err = base64.StdEncoding.DecodeString(parts[2+i]); err != nil {
			return nil, malformed
		}
	}
	if len(v.StoredKey) != sha256.Size || len(v.ServerKey) != sha256.Size {
		return nil, malformed
	}
	return v, nil
}
