// Package warning collects what a statement has to tell its user without failing.
// It knows nothing of how the warnings are shown.
package warning

import (
	"context"
	"slices"
	"sync"
)

// Most is how many warnings a List keeps.
const Most = 8

// List is the warnings of one statement, or of one fragment on a node. It is safe for
// concurrent use, and a nil List drops what it is given.
type List struct {
	mu       sync.Mutex
	messages []string
	sent     int
}

// Add keeps the messages that are new, as long as there is room.
func (l *List) Add(messages ...string) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, message := range messages {
		if len(l.messages) < Most && !slices.Contains(l.messages, message) {
			l.messages = append(l.messages, message)
		}
	}
}

// Messages returns the warnings so far.
func (l *List) Messages() []string {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.messages)
}

// Unsent returns the warnings that it has not returned before.
func (l *List) Unsent() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	unsent := slices.Clone(l.messages[l.sent:])
	l.sent = len(l.messages)
	return unsent
}

type key struct{}

// To returns a context whose work adds its warnings to l.
func To(ctx context.Context, l *List) context.Context { return context.WithValue(ctx, key{}, l) }

// Of returns the List of a context, which may be nil.
func Of(ctx context.Context) *List {
	l, _ := ctx.Value(key{}).(*List)
	return l
}
