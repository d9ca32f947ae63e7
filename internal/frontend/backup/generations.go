package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
)

// DefaultKeep is a week of nightly backups.
const DefaultKeep = 7

// generation is what one run has left in a backup's folder.
type generation struct {
	number   int
	manifest *manifest // nil if it is damaged
	damage   error
}

// generationNumbers lists those of a folder, oldest first.
func generationNumbers(dir string) (numbers []int, _ error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if number, ok := generationOf(entry.Name()); ok {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, nil
}

func errNoBackup(dir string) error { return fmt.Errorf("%s holds no finished backup", dir) }

// readGenerations returns those of a folder, oldest first.
func readGenerations(dir string) (all []generation, _ error) {
	numbers, err := generationNumbers(dir)
	if err != nil {
		return nil, err
	}
	for _, number := range numbers {
		m, err := readManifest(dir, number)
		if err != nil && !errors.Is(err, errChecksum) {
			return nil, err
		}
		all = append(all, generation{number: number, manifest: m, damage: err})
	}
	return all, nil
}

// isExpired reports whether each table that g copied has had keep later backups. Counting
// for each table keeps frequent backups of one from pushing out those of the others.
func (g generation) isExpired(later []generation, keep int) bool {
	later = slices.DeleteFunc(slices.Clone(later), func(l generation) bool { return l.manifest == nil })
	if len(later) < keep {
		return false
	}
	if g.manifest == nil {
		return true
	}
	for _, t := range g.manifest.Tables {
		backups := 0
		for _, l := range later {
			if l.manifest.covers(t.Name) {
				backups++
			}
		}
		if backups < keep && g.manifest.covers(t.Name) {
			return false
		}
	}
	return true
}

// Version is a table as one generation of a backup copied it.
type Version struct {
	Generation  int
	Taken       time.Time
	Table       string
	Rows, Bytes int64
}

// Versions lists what each generation in dir copied of some tables, or of all if none is
// named, oldest first. If some generations are damaged, it returns the others with the error.
func Versions(dir string, tables []string) (versions []Version, _ error) {
	all, err := readGenerations(dir)
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, errNoBackup(dir)
	}
	var damage error
	for _, g := range all {
		if g.manifest == nil {
			damage = errors.Join(damage, g.damage)
			continue
		}
		for _, t := range g.manifest.Tables {
			if g.manifest.covers(t.Name) && isChosen(t.Name, tables) {
				rows, bytes := t.totals()
				versions = append(versions, Version{Generation: g.number, Taken: time.Unix(g.manifest.Taken, 0), Table: t.Name, Rows: rows, Bytes: bytes})
			}
		}
	}
	return versions, damage
}

// isChosen reports whether a table is among some names. No names stand for all tables.
func isChosen(table string, names []string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return types.FoldName(name) == types.FoldName(table) })
}
