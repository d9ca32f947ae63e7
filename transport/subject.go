// Package transport carries streams of messages between a frontend and a node over
// core NATS, which by itself may drop them. Frames are numbered and sent only
// against credit, so a stream is whole or fails. The package does not know what the
// messages mean. docs/wire.md describes the wire.
package transport

import (
	"fmt"
	"regexp"
	"strings"
)

// nodePrefix carries the version of the wire.
const nodePrefix = "scand.v1.node."

var (
	nodeName  = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)
	operation = regexp.MustCompile(`^[a-z_]{1,32}$`)
)

// CheckName says whether a node may have a name.
func CheckName(node string) error {
	if !nodeName.MatchString(node) {
		return fmt.Errorf("%q cannot name a node: use up to 128 letters, digits, dots, hyphens and underscores, starting with a letter or digit", node)
	}
	return nil
}

// nodeSubject returns the start of a node's subjects. Its name is one token there.
func nodeSubject(node string) (string, error) {
	return nodePrefix + strings.ReplaceAll(node, ".", "~") + ".", CheckName(node)
}
