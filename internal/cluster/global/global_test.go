package global

import (
	"testing"
	"time"
)

func TestValuesAreCheckedAndWrittenPlainly(t *testing.T) {
	for text, want := range map[string]string{
		"5s": "5s", "10 Minutes": "10min", "1.5s": "1500ms", "48h": "2d", "OFF": "off", "default": "10min",
		"": "", "5": "", "0s": "", "-1s": "", "999ms": "", "1.2.3s": "", "9999999999999d": "", "5s\nscrub_every=off": "",
	} {
		if got, err := Normalize(RepairAfter, text); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%q: got %q and %v, want %q", text, got, err, want)
		}
	}
	for _, text := range []string{"0", "off", "2TB", "fast"} {
		if _, err := Normalize(RepairRate, text); err == nil {
			t.Errorf("%q is taken for a rate", text)
		}
	}
	got, err := ParseTexts(Texts{RepairRate: "1MiB/s", ScrubEvery: "off", "later": "x"}.String()).Settings()
	if want := (Settings{RepairAfter: 10 * time.Minute, RepairRate: 1 << 20}); err != nil || got != want {
		t.Errorf("got %+v and %v", got, err)
	}
}
