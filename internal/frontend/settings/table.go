package settings

import (
	"strconv"

	"github.com/scand-db/scand/internal/data/types"
)

// The settings that other packages act on.
const (
	ApplicationName          = "application_name"
	ClientMinMessages        = "client_min_messages"
	DefaultIsolation         = "default_transaction_isolation"
	DefaultReadOnly          = "default_transaction_read_only"
	IdleInTransactionTimeout = "idle_in_transaction_session_timeout"
	IdleSessionTimeout       = "idle_session_timeout"
	Isolation                = "transaction_isolation"
	ReadOnly                 = "transaction_read_only"
	SearchPath               = "search_path"
	StatementTimeout         = "statement_timeout"
	TimeZone                 = "TimeZone"
)

// ServerVersion is the release of PostgreSQL whose dialect and catalog clients should expect.
const ServerVersion, serverVersionNumber = "16.0", "160000"

const on, off = "on", "off"

// A transaction reads one snapshot, which also meets the weaker levels.
var isolation = oneOf("repeatable read", "read committed", "read uncommitted")

var table = []*Setting{
	{Name: ApplicationName, Reported: true, parse: applicationName, Description: "The client's name in system.queries"},
	{Name: "bytea_output", Default: "hex", parse: oneOf("hex"), Description: "How PostgreSQL's clients get a BLOB as text"},
	{Name: "check_function_bodies", Default: on, parse: boolean(on, off), Description: "Nothing: there is no CREATE FUNCTION"},
	{Name: "client_encoding", Default: "UTF8", Reported: true, parse: encoding, Description: "The encoding of a client's text"},
	{
		Name: ClientMinMessages, Default: "notice", parse: oneOf("debug", "log", "notice", "warning", "error"),
		Description: "With error, a statement gives no warnings",
	},
	{Name: "DateStyle", Default: "ISO, MDY", Reported: true, parse: dateStyle, Description: "How dates are written"},
	{Name: DefaultIsolation, Default: "repeatable read", parse: isolation, Description: "The least isolation that transactions need"},
	{Name: DefaultReadOnly, Default: off, Reported: true, parse: boolean(on, off), Description: "Whether statements may only read"},
	{Name: "escape_string_warning", Default: off, parse: boolean(off), Description: "Whether a backslash in a string gives a warning"},
	{Name: "extra_float_digits", Default: "1", parse: oneOf("1", "2", "3"), Description: "Floats have the fewest digits that read back exactly"},
	{Name: IdleInTransactionTimeout, Default: "0", parse: duration, Description: "How long a PostgreSQL connection may be idle in a transaction"},
	{Name: IdleSessionTimeout, Default: "0", parse: duration, Description: "How long a PostgreSQL connection may be idle"},
	{Name: "in_hot_standby", Default: off, Reported: true, Description: "Whether the server is a standby"},
	{Name: "integer_datetimes", Default: on, Reported: true, Description: "Whether times are whole microseconds"},
	{Name: "IntervalStyle", Default: "postgres", Reported: true, parse: oneOf("postgres"), Description: "How intervals are written"},
	{Name: "jit", Default: off, parse: boolean(off), Description: "Whether queries are compiled to machine code"},
	{Name: "lc_collate", Default: "C", Description: "Text is ordered by its bytes"},
	{Name: "lc_ctype", Default: "C.UTF-8", Description: "Letters and their cases are those of Unicode"},
	{Name: "lock_timeout", Default: "0", parse: duration, Description: "Nothing: no statement waits for a lock"},
	{Name: "max_identifier_length", Default: strconv.Itoa(types.MaxName), Description: "The most bytes in a name"},
	{Name: "max_index_keys", Default: "32", Description: "Nothing: there are no indexes"},
	{Name: "password_encryption", Default: "scram-sha-256", parse: oneOf("scram-sha-256"), Description: "The kind of verifier that is kept of a password"},
	{Name: "row_security", Default: on, parse: boolean(on, off), Description: "Nothing: there are no policies on rows"},
	{Name: SearchPath, Default: `"$user", public`, parse: searchPath, Description: "With pg_catalog alone, operators mean what they do in PostgreSQL"},
	{Name: "server_encoding", Default: "UTF8", Reported: true, Description: "The encoding of stored text"},
	{Name: "server_version", Default: ServerVersion, Reported: true, Description: "The release of PostgreSQL that clients should expect"},
	{Name: "server_version_num", Default: serverVersionNumber, Description: "That release as a number"},
	{Name: "standard_conforming_strings", Default: on, Reported: true, parse: boolean(on), Description: "A backslash in a string is itself"},
	{Name: StatementTimeout, Default: "0", parse: duration, Description: "How long a statement may take; 0 is no limit"},
	{Name: "synchronous_commit", Default: on, parse: boolean(on), Description: "A commit is on disk before it is acknowledged"},
	{Name: TimeZone, Default: "UTC", Reported: true, parse: zone, Description: "The zone in which a TIMESTAMPTZ is read and shown"},
	{Name: Isolation, Default: "repeatable read", follows: DefaultIsolation, parse: isolation, Description: "The least isolation that this transaction needs"},
	{Name: ReadOnly, Default: off, follows: DefaultReadOnly, parse: boolean(on, off), Description: "Whether this transaction may only read"},
	{Name: "transaction_timeout", Default: "0", parse: oneOf("0"), Description: "There is no limit of this kind"},
}
