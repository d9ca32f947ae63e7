package timezone

import (
	"archive/zip"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// everyName lists the zones that come with Go.
func everyName(t *testing.T) (names []string) {
	archive, err := zip.OpenReader(filepath.Join(goRoot(t), "lib", "time", "zoneinfo.zip"))
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	for _, file := range archive.File {
		names = append(names, file.Name)
	}
	return names
}

func goRoot(t *testing.T) string {
	out, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(out))
}

func TestOffsetsAgreeWithPackageTime(t *testing.T) {
	rand := rand.New(rand.NewPCG(1, 2))
	for _, name := range everyName(t) {
		z := Named(strings.ToLower(name))
		l, err := time.LoadLocation(name)
		if err != nil || z.Name != name && !strings.HasPrefix(name, "GMT") { // GMT+0 is read as an offset
			t.Fatalf("%s is found as %s; %v", name, z.Name, err)
		}
		instants := []int64{rand.Int64(), -rand.Int64()}
		for range 20 {
			start := z.periods[rand.IntN(len(z.periods))].start
			instants = append(instants, start-1, start, start+cycle, rand.Int64N(2*horizon)-horizon/2)
		}
		for _, instant := range instants {
			if _, want := time.UnixMicro(instant).In(l).Zone(); z.Offset(instant) != int64(want)*1e6 {
				t.Fatalf("%s at %d: the offset is %d, want %d s", z.Name, instant, z.Offset(instant), want)
			}
			local, _ := z.Local(instant)
			if back, _ := z.Instant(local); back < instant || back+z.Offset(back) != local {
				t.Fatalf("%s: %d comes back from local time as %d", z.Name, instant, back)
			}
		}
	}
}

func TestNames(t *testing.T) {
	for name, want := range map[string]string{
		"utc": "UTC", "asia/TOKYO": "Asia/Tokyo", "UTC+3": "Etc/GMT-3", "gmt-05:00": "Etc/GMT+5",
		"": "", "Local": "", "localtime": "", "posix/UTC": "", "/etc/localtime": "", "Asia": "", "../UTC": "", "UTC+": "", "UTC+15": "",
	} {
		if z, err := Find(name); (err != nil) != (want == "") || err == nil && z.Name != want {
			t.Errorf("Find(%q) = %v, want %q", name, err, want)
		}
	}
}
