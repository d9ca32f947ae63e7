package machine

import (
	"math"
	"testing"
	"testing/fstest"
	"time"
)

func groupOf(files map[string]string) group {
	root := fstest.MapFS{}
	for name, text := range files {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return findGroup(root)
}

func TestTheTightestLimitAboveTheProcessCounts(t *testing.T) {
	for version, files := range map[string]map[string]string{
		"2": {
			"proc/self/cgroup":             "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max": "max\n", "sys/fs/cgroup/a/memory.max": "1000\n", "sys/fs/cgroup/a/memory.current": "300\n",
			"sys/fs/cgroup/a/b/cpu.max": "150000 100000\n", "sys/fs/cgroup/a/cpu.max": "max 100000\n", "sys/fs/cgroup/cpu.max": "400000 100000\n",
		},
		"1": {
			"proc/self/cgroup":                               "4:memory:/a/b\n2:cpu,cpuacct:/c\n0::/\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes":     "9223372036854771712\n",
			"sys/fs/cgroup/memory/a/b/memory.limit_in_bytes": "1000\n", "sys/fs/cgroup/memory/a/b/memory.usage_in_bytes": "300\n",
			"sys/fs/cgroup/cpu/c/cpu.cfs_quota_us": "150000\n", "sys/fs/cgroup/cpu/c/cpu.cfs_period_us": "100000\n",
			"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
		},
	} {
		g := groupOf(files)
		if limit, used := g.memory(); limit != 1000 || used != 300 || g.quota() != 1.5 {
			t.Errorf("version %s: %d of %d bytes and %v CPUs", version, used, limit, g.quota())
		}
	}
	if limit, _ := groupOf(nil).memory(); limit != 0 || groupOf(nil).quota() != 0 {
		t.Error("there are limits without a cgroup")
	}
}

func TestPressureIsRead(t *testing.T) {
	g := groupOf(map[string]string{
		"proc/self/cgroup":             "0::/a\n",
		"sys/fs/cgroup/a/cpu.pressure": "some avg10=0.00 avg60=0.00 avg300=0.00 total=9000000\nfull avg10=0.00 avg60=0.00 avg300=0.00 total=2500000\n",
	})
	if got := g.starved(); got != 2.5 {
		t.Errorf("starved for %v s, want 2.5", got)
	}
}

func TestLoadTellsOwnUseFromThatOfOthers(t *testing.T) {
	start := sample{at: time.Unix(100, 0)}
	for name, c := range map[string]struct {
		end   sample
		quota float64
		want  Load
	}{
		"own work":           {sample{busy: 4, total: 4, own: 4}, 0, Load{Busy: 1}},
		"another's work":     {sample{busy: 4, total: 4, own: 1}, 0, Load{Busy: 1, Taken: 0.75}},
		"the quota is used":  {sample{busy: 1, total: 4, own: 1}, 1, Load{Busy: 1}},
		"the host is hidden": {sample{own: 0.4, starved: 0.8}, 0, Load{Busy: 0.8, Taken: 0.8}},
	} {
		c.end.at = start.at.Add(time.Second)
		if got := between(start, c.end, 4, c.quota); math.Abs(got.Busy-c.want.Busy)+math.Abs(got.Taken-c.want.Taken) > 1e-9 {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}

func TestSeatsShareOnlyOnOneHostAndCPU(t *testing.T) {
	a := Seat{"a", []int{0, 1}}
	if !a.Shares(Seat{"a", []int{1}}) || a.Shares(Seat{"a", []int{2}}) || a.Shares(Seat{"b", []int{0}}) || !OwnSeat().Shares(OwnSeat()) {
		t.Error("wrong about who shares a CPU")
	}
}
