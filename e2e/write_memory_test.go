package e2e

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// peakOf runs a command, and adds its peak resident size to standard error. Linux counts a
// parent's size toward its child's peak, so the test's own process cannot be the parent.
func peakOf() {
	cmd := exec.Command(os.Args[1], os.Args[2:]...) //nolint:noctx // it dies with its test's pipes
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Fprintf(os.Stderr, "peak: %d KiB\n", cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	os.Exit(cmd.ProcessState.ExitCode())
}

// smallMemory makes the files of these tests several times as large as --memory.
const smallMemory = 32_000_000

func checkPeak(t *testing.T, what string, peak int64) {
	t.Helper()
	const bound = smallMemory*5/4 + 64_000_000
	if t.Logf("%s: %d MB resident", what, peak/1e6); peak > bound {
		t.Errorf("that is over %d MB", bound/1_000_000)
	}
}

// bounded runs frontend under smallMemory, and checks its peak.
func bounded(t *testing.T, args ...string) *process {
	t.Helper()
	if info, _ := debug.ReadBuildInfo(); runtime.GOOS != "linux" || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("resident memory is known on Linux, without the race detector")
	}
	frontend, err := exec.LookPath("frontend")
	must(t, err)
	p := start(t, "peak-of", append([]string{frontend, "--memory", strconv.Itoa(smallMemory), "--threads", "2"}, args...)...)
	<-p.exited
	checkPeak(t, fmt.Sprint(args[2:]), number(t, `peak: (\d+) KiB`, []byte(p.stderr.String()))<<10)
	return p
}

func expectRow(t *testing.T, data, query, want string) {
	t.Helper()
	if got := start(t, "frontend", "--data", data, "query", query).succeeds(); !strings.HasSuffix(got, "\n"+want+"\n") {
		t.Errorf("%s: got %q, want %q", query, got, want)
	}
}

func writeLines(t *testing.T, name string, lines int, line func(i int) string) string {
	file, err := os.Create(filepath.Join(t.TempDir(), name))
	must(t, err)
	w := bufio.NewWriter(file)
	for i := range lines {
		fmt.Fprintln(w, line(i))
	}
	must(t, w.Flush())
	must(t, file.Close())
	return file.Name()
}

// distinctText returns n bytes that no other seed gives, and that are quick to compress.
func distinctText(seed, n int) string {
	word := fmt.Sprintf("%016x", rand.NewPCG(uint64(seed), 1).Uint64())
	return strings.Repeat(word, n/len(word)+1)[:n]
}

func TestLongValuesAreWrittenWithinTheMemory(t *testing.T) {
	t.Parallel()
	const rows, length = 400, 100_000
	data := t.TempDir()
	file := writeLines(t, "long.csv", rows, func(i int) string { return fmt.Sprint(i, ",x", distinctText(i, length-1)) })
	for range 2 {
		bounded(t, "--data", data, "load", "t", "--no-header", file).succeeds()
	}
	if out := bounded(t, "--data", data, "compact").succeeds(); !strings.Contains(out, "rewritten") {
		t.Errorf("compact said %q", out)
	}
	bounded(t, "--data", data, "query", "DELETE FROM t WHERE column0 = 7").succeeds()
	bounded(t, "--data", data, "query", "CREATE TABLE u AS SELECT * FROM t").succeeds()
	expectRow(t, data, "SELECT count(*), sum(length(column1)) FROM u", fmt.Sprint(2*(rows-1), ",", 2*(rows-1)*length))
}

func TestSparseKeysAreLoadedWithinTheMemory(t *testing.T) {
	t.Parallel()
	const keys, rows = 2000, 10_000
	data := t.TempDir()
	bounded(t, "--data", data, "load", "t", writeLines(t, "sparse.json", rows, func(i int) string { return fmt.Sprintf(`{"k%d": 2}`, i%keys) })).succeeds()
	expectRow(t, data, "SELECT count(*), sum(k1999) FROM t", fmt.Sprint(rows, ",", 2*rows/keys))
}

func TestALoadIntoANodeKeepsBothWithinTheirMemory(t *testing.T) {
	t.Parallel()
	const rows = 300_000
	file := writeLines(t, "lines.csv", rows, func(i int) string {
		return fmt.Sprintf("%d,%d,%d,%d.%02d,0.0%d,N,O,1995-03-%02d,DELIVER IN PERSON,TRUCK,x%s", i/4, i*7919%200_000, i%7, i*31%99_991, i%100, i%10, 1+i%28, distinctText(i, 30))
	})
	w := startWatched(t, "--memory", strconv.Itoa(smallMemory), "--threads", "2")
	bounded(t, "--server", w.place, "load", "t", "--no-header", file).succeeds()
	w.frontend("query", "DELETE FROM t WHERE column02 = 1").succeeds()
	w.frontend("compact").succeeds()
	w.expect("SELECT count(*) FROM t", strconv.Itoa(rows-rows/7))
	checkPeak(t, "the node", w.peak())
	w.await("memory_reserved_bytes", 0)
	if peak := w.metric("memory_reserved_peak_bytes"); peak == 0 {
		t.Error("the node has reserved nothing")
	}
}

// writePages writes a Parquet file whose row groups are one page each, of so many times rowsEach.
func writePages(t *testing.T, rowsEach, length int, groups ...int) string {
	type row struct {
		Body string `parquet:"body,plain,snappy"`
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "pages.parquet"))
	must(t, err)
	w := parquet.NewGenericWriter[row](file, parquet.PageBufferSize(2*rowsEach*length*slices.Max(groups)))
	for _, times := range groups {
		for i := range times * rowsEach {
			_, err := w.Write([]row{{distinctText(i, length)}})
			must(t, err)
		}
		must(t, w.Flush())
	}
	must(t, w.Close())
	must(t, file.Close())
	return file.Name()
}

func TestLargeParquetPagesAreLoadedOrRefusedWithinTheMemory(t *testing.T) {
	t.Parallel()
	const megabyte, length = 1000, 1000 // in rows, and the bytes of each
	data := t.TempDir()
	// The writer has taken most of the memory by the time that the large pages come.
	bounded(t, "--data", data, "load", "t", writePages(t, megabyte, length, 1, 18, 18)).succeeds()
	bounded(t, "--data", data, "load", "t", writePages(t, megabyte, length, 40)).fails(`column "body"`, "out of memory", "--memory", "smaller pages")
	expectRow(t, data, "SELECT count(*), count(DISTINCT body) FROM t", "37000,18000")
}
