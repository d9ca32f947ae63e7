package backup

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/ioengine"
)

// prune removes the generations that have expired, and then the files that no other lists. Keys
// stay, since a run by a reader, who cannot fetch them, lists none.
func (b *run) prune(ctx context.Context) error {
	var kept []generation
	var expired []string
	for i, g := range b.outlines {
		if g.isExpired(b.outlines[i+1:], b.Keep) {
			expired = append(expired, g.file.Name)
		} else {
			kept = append(kept, g)
		}
	}
	if err := b.store.Remove(ctx, expired); err != nil {
		return err
	}
	unlisted, err := b.sizes(ctx, extentsPrefix, requestsPrefix)
	if err != nil {
		return err
	}
	var damage error
	err = b.each(ctx, kept, func(g generation) {
		if g.manifest == nil {
			damage = g.damage
			return
		}
		for _, t := range g.manifest.Tables {
			delete(unlisted, requestsPrefix+t.Requests)
			for _, e := range t.Extents {
				delete(unlisted, extentName(t.Folder, e.ID))
			}
		}
	})
	if err != nil {
		return err
	}
	if damage != nil {
		b.log.Warn("a generation of the backup is damaged, so no extent is removed until it expires or its manifest is deleted", "error", damage)
		return nil //nolint:nilerr // the backup itself has succeeded
	}
	return b.store.Remove(ctx, slices.DeleteFunc(slices.Sorted(maps.Keys(unlisted)), b.spares))
}

// spares is true of a file that no run has written, and of what this one has fetched of a table before it failed.
func (b *run) spares(name string) bool {
	if match := extentFile.FindStringSubmatch(name); match != nil {
		return slices.ContainsFunc(b.next.Failed, func(u catalog.Unreadable) bool { return u.Digest == catalog.DigestOf(match[1]) })
	}
	digest := strings.TrimSuffix(strings.TrimPrefix(name, requestsPrefix), ioengine.PartialSuffix)
	return !blobDigest.MatchString(digest)
}
