package machine

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// group is a process's cgroup, of either version.
type group struct {
	root  fs.FS
	paths map[string]string // by controller; that of version 2 is ""
}

var ownGroup = sync.OnceValue(func() group { return findGroup(os.DirFS("/")) })

func findGroup(root fs.FS) group {
	g := group{root: root, paths: map[string]string{}}
	text, _ := fs.ReadFile(root, "proc/self/cgroup") // without it, there are no limits
	for line := range strings.Lines(string(text)) {
		if fields := strings.SplitN(strings.TrimSpace(line), ":", 3); len(fields) == 3 {
			for controller := range strings.SplitSeq(fields[1], ",") {
				g.paths[controller] = fields[2]
			}
		}
	}
	return g
}

// folders lists the group and those above it, since the limits of them all apply.
func (g group) folders(controller string) (list []string) {
	own, ok := g.paths[controller]
	if !ok {
		controller, own = "", g.paths[""]
	}
	for own = path.Clean("/" + own); ; own = path.Dir(own) {
		list = append(list, path.Join("sys/fs/cgroup", controller, own))
		if own == "/" {
			return list
		}
	}
}

// words returns the words of those of a folder's files that exist.
func (g group) words(folder string, names ...string) (words []string) {
	for _, name := range names {
		text, _ := fs.ReadFile(g.root, path.Join(folder, name))
		words = append(words, strings.Fields(string(text))...)
	}
	return words
}

// number returns a word as a number, or 0 if it is absent or, like "max", is none.
func number(words []string, i int) int64 {
	if i >= len(words) {
		return 0
	}
	n, _ := strconv.ParseInt(words[i], 10, 64)
	return n
}

// memory returns the tightest limit, or 0, and what is used under it.
func (g group) memory() (limit, used int64) {
	for _, folder := range g.folders("memory") {
		if n := number(g.words(folder, "memory.max", "memory.limit_in_bytes"), 0); n > 0 && (limit == 0 || n < limit) {
			limit, used = n, number(g.words(folder, "memory.current", "memory.usage_in_bytes"), 0)
		}
	}
	return limit, used
}

// quota returns the tightest limit in CPUs, or 0.
func (g group) quota() (cpus float64) {
	for _, folder := range g.folders("cpu") {
		words := g.words(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
		if n := float64(number(words, 0)) / float64(max(1, number(words, 1))); n > 0 && (cpus == 0 || n < cpus) {
			cpus = n
		}
	}
	return cpus
}

// starved returns for how many seconds all of the group's tasks that could run have
// been waiting for a CPU.
func (g group) starved() float64 {
	words := g.words(g.folders("cpu")[0], "cpu.pressure")
	if !slices.Contains(words, "full") {
		return 0
	}
	micros, _ := strconv.ParseInt(strings.TrimPrefix(words[len(words)-1], "total="), 10, 64)
	return float64(micros) / 1e6
}
