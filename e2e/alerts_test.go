package e2e

import (
	"os"
	"regexp"
	"testing"
)

func TestAlertsUseMetricsThatExist(t *testing.T) {
	t.Parallel()
	rules, err := os.ReadFile("../systemd/prometheus/alerts.yml")
	must(t, err)
	_, served := newNode(t, "one").up(t, "--listen", "127.0.0.1:0").page("/metrics")
	names := regexp.MustCompile(`\bscand_\w+`).FindAllString(string(rules), -1)
	if len(names) == 0 {
		t.Fatal("the rules name no metric")
	}
	for _, name := range names {
		expectWords(t, served, "# TYPE "+name+" ")
	}
}
