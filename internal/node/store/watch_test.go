package store_test

import (
	"context"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestADiskThatHangsOrFailsIsTakenOutButNotTheLast(t *testing.T) {
	for _, hangs := range []bool{false, true} {
		a, b := t.TempDir(), t.TempDir()
		s := open(t, a, b)
		defer s.Close()
		fixture.Must(t, s.Claim())
		ids := []string{put(t, s), put(t, s)}
		probed := filepath.Join(a, "node")
		fixture.Must(t, os.Remove(probed))
		patience := time.Minute
		if hangs { // opening a pipe waits for a writer
			fixture.Must(t, syscall.Mkfifo(probed, 0o600))
			patience = 500 * time.Millisecond
		}
		failed := s.UntilDiskFails()
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		defer stop()
		watched := make(chan struct{})
		go func() {
			defer close(watched)
			s.WatchDisks(ctx, 10*time.Millisecond, patience)
		}()
		select {
		case <-failed.Done():
		case <-ctx.Done():
			t.Fatal("the disk stays in")
		}
		fixture.Must(t, s.Probe())
		fixture.Must(t, os.Remove(filepath.Join(b, "node")))
		<-watched
		put(t, s)
		put(t, s)
		pin, lacking := s.PinSome(folder, ids)
		pin.Release()
		if s.DisksOut() != 1 || len(lacking) != 1 || len(files(a)) != 1 || len(files(b)) != 3 || s.SpillDir() != b {
			t.Errorf("%d disks are out, %v are lacking, and the files are %v and %v", s.DisksOut(), lacking, files(a), files(b))
		}
	}
}
