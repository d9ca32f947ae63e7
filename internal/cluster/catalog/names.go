package catalog

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Names that reach subjects and paths are made of hexadecimal digits alone:
//
//	folder   the digest of the table's name, a hyphen, and an ID
//	extent   the ID of the transaction that wrote it, a hyphen, and an ID
//
// A folder's ID is drawn when the name is first used. A catalog that was lost and
// begun afresh therefore knows nothing of the old folders, and condemns nothing in them.
var (
	folderName = regexp.MustCompile(`^[0-9a-f]{32}-[0-9a-f]{16}$`)
	extentName = regexp.MustCompile(`^[0-9a-f]{16}-[0-9a-f]{16}$`)
	digestName = regexp.MustCompile(`^[0-9a-f]{32}$`)
	pageName   = regexp.MustCompile(`^[0-9a-f]{16}$`)
)

func newID() string {
	var id [8]byte
	_, _ = rand.Read(id[:]) // never fails
	return hex.EncodeToString(id[:])
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

func digestKey(digest string) string { return "table." + digest }

func keyDigest(key string) string { return strings.TrimPrefix(key, "table.") }

func tableKey(name string) string { return digestKey(DigestOfName(name)) }

// DigestOfName returns that of the record at which the lookup of a name begins.
func DigestOfName(name string) string { return digest(types.FoldName(name)) }

func folderKey(folder string) string { return digestKey(DigestOf(folder)) }

// DigestOf returns the digest of the name of the table in a folder.
func DigestOf(folder string) string { return beforeHyphen(folder) }

// TxnOf returns the ID of the transaction that wrote an extent.
func TxnOf(extent string) string { return beforeHyphen(extent) }

// pageKey checks an ID that a record gave, where a wildcard would stand for every page.
func pageKey(id string) (string, error) {
	if !IsPageID(id) {
		return "", damaged("%.40q cannot name a page", id)
	}
	return "page." + id, nil
}

func beforeHyphen(name string) string {
	first, _, _ := strings.Cut(name, "-")
	return first
}

// IsFolder reports whether name has the form of a table's folder.
func IsFolder(name string) bool { return folderName.MatchString(name) }

// IsDigest reports whether text has the form of the digest of a name.
func IsDigest(text string) bool { return digestName.MatchString(text) }

// IsPageID reports whether id has the form of a page's ID.
func IsPageID(id string) bool { return pageName.MatchString(id) }

// IsExtentID reports whether id has the form of an extent's ID.
func IsExtentID(id string) bool { return extentName.MatchString(id) }

// NewExtentID returns an ID for an extent that a transaction writes.
func NewExtentID(txn string) string { return txn + "-" + newID() }

// Identity returns the part of an extent's ID that every copy keeps, and to which its file is bound.
func Identity(id string) string { return id[strings.IndexByte(id, '-')+1:] }

// MovedExtentID returns the ID for a transaction's copy of an extent.
func MovedExtentID(txn, id string) string { return txn + "-" + Identity(id) }
