package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// shipped copies a file of ../systemd into dir, with each of some texts replaced by the next.
func shipped(t *testing.T, name, dir string, replacements ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("../systemd", name))
	must(t, err)
	text := string(content)
	for i := 0; i < len(replacements); i += 2 {
		if !strings.Contains(text, replacements[i]) {
			t.Fatalf("%s lacks %q", name, replacements[i])
		}
		text = strings.ReplaceAll(text, replacements[i], replacements[i+1])
	}
	path := filepath.Join(dir, filepath.Base(name))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestUnitsAreValidAndHardened(t *testing.T) {
	t.Parallel()
	needs(t, "systemd-analyze", "it comes with systemd")
	units, err := filepath.Glob("../systemd/*.service")
	if err != nil || len(units) < 3 {
		t.Fatal(units, err)
	}
	program, err := exec.LookPath("scand")
	must(t, err)
	for _, unit := range units {
		path := shipped(t, filepath.Base(unit), t.TempDir(), "/usr/bin", filepath.Dir(program))
		verify := start(t, "systemd-analyze", "verify", "--recursive-errors=no", path)
		if complaints := verify.succeeds() + verify.stderr.String(); complaints != "" {
			t.Errorf("%s: %s", unit, complaints)
		}
		report := start(t, "systemd-analyze", "security", "--offline=true", path).succeeds()
		overall := regexp.MustCompile(`Overall exposure level for \S+ ([\d.]+)`).FindStringSubmatch(report)
		if overall == nil {
			t.Fatalf("%s: %s", unit, report)
		}
		t.Logf("%s: exposure %s", unit, overall[1])
		if exposure, err := strconv.ParseFloat(overall[1], 64); err != nil || exposure > 2 {
			t.Errorf("%s: %s", unit, report)
		}
	}
}

func TestSampleConfigurationServes(t *testing.T) {
	t.Parallel()
	file := shipped(t, "scand.conf", t.TempDir(), "/var/lib/scand", t.TempDir(), "127.0.0.1:4222", "127.0.0.1:0",
		"# memory", "memory", "# hand-back", "hand-back", "# drain", "drain", "# log-format", "log-format",
		`# metrics: "127.0.0.1:9422"`, `metrics: "127.0.0.1:0"`)
	s := site{t, "--server", start(t, "scand", "--config", file).logged(`msg=ready name=one url=(\S+) .* memory=8589934592 `)}
	s.expect(totalsSQL, s.loadNumbered(10))
}
