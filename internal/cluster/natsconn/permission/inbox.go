package permission

import "strings"

// MaxReply keeps a message's two subjects far below the 4,096 bytes of a line at which a
// server closes the sender's connection for good.
const MaxReply = 512

// IsInbox reports whether a node or a service may answer to a subject. NATS does not check
// a reply subject, so a caller could otherwise have them publish anywhere with their rights.
func IsInbox(reply string) bool { return strings.HasPrefix(reply, "_INBOX") && len(reply) <= MaxReply }
