package spill_test

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/scand-db/scand/internal/query/spill"
)

func TestTheDefaultQuotaLeavesHalfOfTheFreeSpace(t *testing.T) {
	dir, q := t.TempDir(), spill.NewQuota(0)
	var disk unix.Statfs_t
	if err := unix.Statfs(dir, &disk); err != nil {
		t.Fatal(err)
	}
	free := int64(disk.Bavail) * int64(disk.Bsize) //nolint:unconvert // its type differs between systems
	if err := q.Take(dir, free/4*3); err == nil || !strings.Contains(err.Error(), "--spill-limit") {
		t.Errorf("three quarters: %v", err)
	}
	if err := q.Take(dir, free/4); err != nil || q.Used() != free/4 {
		t.Errorf("a quarter: %v, with %d bytes counted", err, q.Used())
	}
}
