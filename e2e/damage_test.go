package e2e

import (
	"os"
	"slices"
	"testing"
)

// endlessLoad starts a load of one file many times over, and returns once it has stored an extent.
func endlessLoad(s site, disk string) *process {
	s.frontend("query", "CREATE TABLE n (id BIGINT, digit BIGINT, noise BIGINT)").succeeds()
	// The count keeps it running long enough, and the disk safe should nothing stop it.
	loader := s.frontend(append([]string{"load", "n"}, slices.Repeat([]string{numberedFile(s.t, 200_000)}, 500)...)...)
	eventually(s.t, "an extent is stored", func() bool { return len(wholeExtents(disk)) > 0 || !loader.running() })
	return loader
}

func TestKilledEmbeddedLoadLeavesNothing(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	endlessLoad(s, s.place).kill()
	s.expect("SELECT count(*) FROM n", "0")
	if len(wholeExtents(s.place)) == 0 {
		t.Fatal("the load left no extent to remove")
	}
	s.frontend("query", "CREATE TABLE other (n INTEGER)").succeeds()
	if left := extentFiles(s.place); len(left) > 0 {
		t.Errorf("the next write left %q", left)
	}
}

func TestKilledLoadAddsNoRows(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	endlessLoad(c.site, c.beta.disks[0]).kill()
	c.expect("SELECT count(*) FROM n", "0")
	c.expect(totalsSQL, c.loadNumbered(1000))
}

func TestInterruptedLoadLeavesNothing(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	loader := endlessLoad(c.site, c.beta.disks[0])
	loader.signal(os.Interrupt)
	loader.fails("interrupted")
	c.expect("SELECT count(*) FROM n", "0")
	for _, disk := range c.disks() {
		eventually(t, "the load's files leave "+disk, func() bool { return len(extentFiles(disk)) == 0 })
	}
}

func TestNodeKilledDuringLoadAddsNoRows(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	loader := endlessLoad(c.site, c.beta.disks[0])
	c.beta.kill()
	loader.fails("beta", "nothing was loaded")
	c.expect("SELECT count(*) FROM n", "0")
}

func TestDamagedExtentIsAnError(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	totals := s.loadNumbered(100_000)
	path := wholeExtents(s.place)[0]
	sound, err := os.ReadFile(path)
	must(t, err)
	flipped := func(at int) []byte {
		data := slices.Clone(sound)
		data[at] ^= 0x10
		return data
	}
	for _, damaged := range [][]byte{flipped(len(sound) / 2), flipped(len(sound) - 40), flipped(len(sound) - 1), sound[:len(sound)/2], nil} {
		must(t, os.WriteFile(path, damaged, 0o600))
		s.frontend("query", totalsSQL).fails(path)
		s.frontend("query", "DELETE FROM n WHERE digit < 5").fails(path)
	}
	must(t, os.WriteFile(path, sound, 0o600))
	s.expect(totalsSQL, totals)
}
