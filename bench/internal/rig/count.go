package rig

import (
	"errors"
	"flag"
	"strconv"
)

// CountFlag adds a flag for a number of at least 1, whose default is *n.
func CountFlag(n *int, name, usage string) { flag.Var((*count)(n), name, usage) }

type count int

func (c *count) String() string { return strconv.Itoa(int(*c)) }

func (c *count) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return errors.New("write a whole number of at least 1")
	}
	*c = count(n)
	return nil
}
