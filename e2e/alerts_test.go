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
	n := newNode(t, "one").up(t, "--listen", "127.0.0.1:0")
	_, served := n.page("/metrics")
	s := site{t, "--server", n.url}
	newEventStream(t, s.dial())
	served += followerMetrics(t, s.frontend("follow", "t", "EVENTS", "--create", "--metrics", "127.0.0.1:0"))
	names := regexp.MustCompile(`\bscand_\w+`).FindAllString(string(rules), -1)
	if len(names) == 0 {
		t.Fatal("the rules name no metric")
	}
	for _, name := range names {
		expectWords(t, served, "# TYPE "+name+" ")
	}
}
