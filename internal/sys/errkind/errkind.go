// Package errkind gives an error a kind that survives the wire, so that a frontend can act
// on a node's failure without reading its text. It imports nothing of scand.
//
// To add a kind, declare it here, list it in Final if no other replica could do better, and
// give it a code in package errcode. A frontend treats a kind that it does not know as none.
package errkind

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
)

// Kind is a class of errors. It is an error itself, to be the target of errors.Is.
type Kind string

// The kinds. Their names go on the wire, so one is never renamed.
const (
	// Query is the statement's own error, such as a failed cast or an overflow.
	Query Kind = "query"
	// Unreadable is a copy of an extent that is missing or damaged.
	Unreadable Kind = "unreadable"
	// Busy is a refusal for lack of room, which may pass.
	Busy Kind = "busy"
	// Unavailable is a node that is shutting down.
	Unavailable Kind = "unavailable"
	// Peer is the failure of an exchange, whose cause lies with another node or on the way to it.
	Peer Kind = "peer"
	// Behind is a catalog that lacks a commit which a node has on its disks.
	Behind Kind = "behind"
)

// Final reports whether every replica would fail as err's did, so that none should be tried.
func Final(err error) bool { return errors.Is(err, Query) }

func (k Kind) Error() string { return string(k) }

// Errorf is fmt.Errorf for an error of this kind.
func (k Kind) Errorf(format string, args ...any) error {
	return &Error{Kind: k, Err: fmt.Errorf(format, args...)}
}

// Error is an error with its kind, which adds nothing to the text.
type Error struct {
	Kind   Kind
	Extent string // the ID of the extent at fault, if there is one
	Err    error
}

func (e *Error) Error() string { return e.Err.Error() }

func (e *Error) Unwrap() error { return e.Err }

// Is matches the error's kind.
func (e *Error) Is(target error) bool { return target == e.Kind }

// Of returns the kind of err and the extent at fault. Either may be empty.
func Of(err error) (_ Kind, extent string) {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind, e.Extent
	}
	return "", ""
}

// InExtent makes err Unreadable, unless it is nil or has a kind.
func InExtent(id string, err error) error {
	if kind, _ := Of(err); err == nil || kind != "" {
		return err
	}
	return &Error{Kind: Unreadable, Extent: id, Err: err}
}

// InFile is InExtent for the path of an extent's file, which is named by its ID.
func InFile(path string, err error) error {
	return InExtent(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), err)
}
