package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/frontend/backup/storage"
)

// DefaultKeep is a week of nightly backups.
const DefaultKeep = 7

// generation is what one run has left in a backup.
type generation struct {
	number   int
	file     storage.Entry
	manifest *manifest // nil if it has not been read, or is damaged
	damage   error
}

// generations lists them oldest first, without reading them.
func (r *Repository) generations(ctx context.Context) (all []generation, _ error) {
	for entry, err := range r.store.List(ctx, manifestFile) {
		if err != nil {
			return nil, err
		}
		if number, ok := generationOf(entry.Name); ok {
			all = append(all, generation{number: number, file: entry})
		}
	}
	slices.SortFunc(all, func(a, b generation) int { return cmp.Compare(a.number, b.number) })
	return all, nil
}

// chosenGenerations returns that of a number, or for zero all. It fails if there is none.
func (r *Repository) chosenGenerations(ctx context.Context, number int) ([]generation, error) {
	all, err := r.generations(ctx)
	at := slices.Index(numbersOf(all), number)
	switch {
	case err != nil:
		return nil, err
	case len(all) == 0:
		return nil, fmt.Errorf("%s holds no finished backup", r.store.Path(""))
	case number == 0:
		return all, nil
	case at < 0:
		return nil, fmt.Errorf("the backup has no generation %d, only %v", number, numbersOf(all))
	default:
		return all[at : at+1], nil
	}
}

func numbersOf(all []generation) (numbers []int) {
	for _, g := range all {
		numbers = append(numbers, g.number)
	}
	return numbers
}

// each reads the manifests in turn, so that only one need be in memory. It visits damaged ones too.
func (r *Repository) each(ctx context.Context, all []generation, visit func(generation)) error {
	for _, g := range all {
		g.manifest, g.damage = r.readManifest(ctx, g.file)
		if g.damage != nil && !errors.Is(g.damage, errChecksum) {
			return g.damage
		}
		visit(g)
	}
	return nil
}

// outline returns g with only what it takes to tell when it expires.
func (g generation) outline() generation {
	if g.manifest == nil {
		return g
	}
	m := &manifest{Only: g.manifest.Only, Failed: g.manifest.Failed}
	for _, t := range g.manifest.Tables {
		m.Tables = append(m.Tables, savedTable{Name: t.Name, Folder: t.Folder})
	}
	g.manifest = m
	return g
}

// isExpired reports whether each table that g copied has had keep later backups. Counting for each
// table keeps frequent backups of one, or runs that cannot read it, from pushing out the others'.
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
			if l.manifest.covers(t) {
				backups++
			}
		}
		if backups < keep && g.manifest.covers(t) {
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

// Selection is some of a backup.
type Selection struct {
	Tables []string // all if there are none
	// Generation is zero to leave it open. A restore then takes the newest.
	Generation int
}

// Versions lists what the generations have copied, oldest first. If some are damaged, it returns the others with the error.
func (r *Repository) Versions(ctx context.Context, s Selection) (versions []Version, _ error) {
	all, err := r.chosenGenerations(ctx, s.Generation)
	if err != nil {
		return nil, err
	}
	var damage error
	err = r.each(ctx, all, func(g generation) {
		if g.manifest == nil {
			damage = errors.Join(damage, g.damage)
			return
		}
		for _, t := range g.manifest.Tables {
			if g.manifest.covers(t) && isChosen(t.Name, s.Tables) {
				rows, bytes := t.totals()
				versions = append(versions, Version{Generation: g.number, Taken: time.Unix(g.manifest.Taken, 0), Table: t.Name, Rows: rows, Bytes: bytes})
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return versions, damage
}
