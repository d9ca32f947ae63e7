package shred

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file chooses the frequent paths, from a sample of the documents.

const (
	sampleRows = 1024
	// A path is frequent if one in so many documents has it, and at least two.
	rarity = 100
	// These bound the keys that are counted: of one object, and in all.
	maxChildren = 1024
	maxNodes    = 16 * maxChildren
)

// node is a path in a tree of them.
type node struct {
	path     []string
	children []*node // in the order in which they were first seen
	byKey    map[string]*node
	first    *node // the child that last came first
	next     *node // the sibling that last came after this one
	count    int   // of the documents that have it
	row      int   // the last of them, plus one
	column   int   // its number plus one, if it has a column
}

func (n *node) key() string { return n.path[len(n.path)-1] }

// child returns the node of the member that a cursor is at, or nil. guess is tried first.
func (n *node) child(c *jsontext.Cursor, guess *node) *node {
	if guess != nil && c.HasKey(guess.key()) {
		return guess
	}
	var key [MaxKey]byte
	return n.byKey[string(jsontext.AppendUnquoted(key[:0], c.Key))]
}

func (n *node) adopt(child *node) {
	if n.byKey == nil {
		n.byKey = map[string]*node{}
	}
	n.children, n.byKey[child.key()] = append(n.children, child), child
}

type census struct{ nodes int }

func (s *census) count(n *node, value []byte, row int) {
	if jsontext.KindOf(value) != jsontext.Object || len(n.path) == MaxKeys {
		return
	}
	for c := jsontext.Enter(value); c.Next(); {
		child := n.child(&c, nil)
		if child == nil && len(c.Key) <= MaxKey && len(n.children) < maxChildren && s.nodes < maxNodes {
			child = &node{path: append(slices.Clip(n.path), string(jsontext.AppendUnquoted(nil, c.Key)))}
			n.adopt(child)
			s.nodes++
		}
		if child != nil && child.row != row+1 {
			child.count++
			child.row = row + 1
			s.count(child, c.Value, row)
		}
	}
}

// choose returns the tree of at most limit paths, and its leaves in the order of their columns.
func choose(docs *vector.Vector, limit int) (root *node, leaves []*node) {
	var s census
	root = &node{}
	step := max(1, docs.Len()/sampleRows)
	for from := 0; from < docs.Len(); from += step {
		// The place varies, so that kinds of document that take turns are all seen.
		row := min(from+int(uint32(from)*0x9E3779B1>>16)%step, docs.Len()-1)
		if !docs.IsNull(row) {
			root.count++
			s.count(root, jsontext.Trim(docs.Text(row)), row)
		}
	}
	leaves = root.frequentLeaves(nil, max(2, root.count/rarity))
	slices.SortStableFunc(leaves, func(a, b *node) int { return cmp.Compare(b.count, a.count) })
	leaves = leaves[:min(len(leaves), limit)]
	for i, leaf := range leaves {
		leaf.column = i + 1
	}
	root.prune()
	return root, leaves
}

// frequentLeaves keeps an object whole if it is used as a map: if most of its members are rare.
func (n *node) frequentLeaves(list []*node, least int) []*node {
	frequent, rare := 0, 0
	for _, child := range n.children {
		if child.count >= least {
			frequent += child.count
		} else {
			rare += child.count
		}
	}
	if len(n.path) > 0 && frequent <= rare {
		return append(list, n)
	}
	for _, child := range n.children {
		if child.count >= least {
			list = child.frequentLeaves(list, least)
		}
	}
	return list
}

// prune removes the nodes that lead to no column, and reports whether n leads to one.
func (n *node) prune() bool {
	children := n.children
	n.children, n.byKey, n.row = nil, nil, 0
	for _, child := range children {
		if child.prune() {
			n.adopt(child)
		}
	}
	return n.column != 0 || len(n.children) != 0
}
