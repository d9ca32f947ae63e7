package e2e

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// inNamespace is set for a run of the test binary that has namespaces of its own.
const inNamespace = "SCAND_TEST_IN_NAMESPACE"

// rerun runs the calling test again in new namespaces, and takes over its outcome.
func rerun(t *testing.T, timeout time.Duration, namespaces *syscall.SysProcAttr, flags ...string) {
	self, err := os.Executable()
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, self, append(flags, "-test.v", "-test.run=^"+t.Name()+"$")...)
	cmd.Env = append(os.Environ(), inNamespace+"=1", "TMPDIR="+t.TempDir())
	var output transcript
	cmd.Stdout = io.MultiWriter(&output, t.Output())
	cmd.Stderr = cmd.Stdout
	runtime.LockOSThread() // the signal comes when the thread ends, and not only the process
	defer runtime.UnlockOSThread()
	namespaces.Pdeathsig = syscall.SIGKILL
	cmd.SysProcAttr = namespaces
	switch err := cmd.Run(); {
	case cmd.ProcessState == nil:
		t.Skipf("namespaces are not allowed here: %v", err)
	case err != nil:
		t.Fatal(err)
	case strings.Contains(output.String(), "--- SKIP"):
		t.SkipNow()
	}
}

// network is hosts around a router, each a network namespace. The router drops packets
// without a word to their sender, as a broken switch would.
type network struct {
	t     *testing.T
	hosts []string
	cuts  int
}

const (
	router = "router"
	// testHost is where the test's own process is.
	testHost = "test"
)

// onOwnNetwork runs the calling test again with a network, mounts and process IDs of its own.
// The machine's network is thus neither changed nor reached, and however the test ends, the
// kernel ends its processes and removes its namespaces.
func onOwnNetwork(t *testing.T, flags []string, test func(*network)) {
	t.Parallel()
	if _, err := exec.LookPath("ip"); err != nil || os.Geteuid() != 0 {
		if os.Getenv("CI") == "true" {
			t.Fatal("the test needs root, and ip of iproute2")
		}
		t.Skip("the test needs root, and ip of iproute2")
	}
	if os.Getenv(inNamespace) == "" {
		rerun(t, lifetime(), &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNET | syscall.CLONE_NEWNS}, flags...)
		return
	}
	if os.Getpid() != 1 {
		t.Fatalf("%s is set, but the process is not in namespaces of its own", inNamespace)
	}
	must(t, syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""))
	must(t, syscall.Mount("proc", "/proc", "proc", 0, ""))
	must(t, syscall.Mount("tmpfs", "/run", "tmpfs", 0, "")) // where ip keeps the names
	n := &network{t: t}
	n.ip("", "netns add "+router, "netns attach "+testHost+" 1")
	// With rp_filter, a cut of one way would drop the other way's packets too.
	const settings = "cd /proc/sys/net/ipv4 && echo 1 >ip_forward && echo 0 >conf/all/rp_filter && echo 0 >conf/default/rp_filter"
	start(t, "ip", "netns", "exec", router, "/bin/sh", "-c", settings).succeeds()
	n.wire(testHost)
	test(n)
}

// ip runs commands on a host, or where the test is.
func (n *network) ip(host string, commands ...string) {
	n.t.Helper()
	args := []string{"-batch", "-"}
	if host != "" {
		args = append([]string{"-netns", host}, args...)
	}
	cmd := exec.CommandContext(n.t.Context(), "ip", args...)
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if output, err := cmd.CombinedOutput(); err != nil {
		n.t.Fatalf("ip %q: %v: %s", commands, err, output)
	}
}

func (n *network) subnet(host string) string {
	return fmt.Sprintf("10.0.%d.", slices.Index(n.hosts, host))
}

func (n *network) address(host string) string { return n.subnet(host) + "2" }

// add makes a host, and returns what starts programs there.
func (n *network) add(host string) launcher {
	n.ip("", "netns add "+host)
	n.wire(host)
	return func(t *testing.T, program string, args ...string) *process {
		path, err := exec.LookPath(program)
		must(t, err)
		return start(t, "ip", append([]string{"netns", "exec", host, path}, args...)...)
	}
}

func (n *network) wire(host string) {
	n.hosts = append(n.hosts, host)
	port, gateway := "to-"+host, n.subnet(host)+"1"
	n.ip(router, "link add "+port+" type veth peer name eth0 netns "+host, "address add "+gateway+"/24 dev "+port, "link set "+port+" up")
	n.ip(host, "link set lo up", "address add "+n.address(host)+"/24 dev eth0", "link set eth0 up", "route add default via "+gateway)
}

// flow is the packets that one host sends another.
type flow struct{ from, to string }

// cut drops flows until it is healed. Cuts may overlap.
func (n *network) cut(flows []flow) (heal func()) {
	n.cuts++
	priority := 1 + n.cuts%30_000 // those before the main routing table's
	var add, remove []string
	for _, f := range flows {
		rule := fmt.Sprintf("priority %d from %s to %s blackhole", priority, n.address(f.from), n.address(f.to))
		add = append(add, "rule add "+rule)
		remove = append(remove, "rule delete "+rule)
	}
	n.ip(router, add...)
	return func() { n.ip(router, remove...) }
}

// others returns all hosts but some.
func (n *network) others(some ...string) []string {
	return slices.DeleteFunc(slices.Clone(n.hosts), func(host string) bool { return slices.Contains(some, host) })
}

func oneWay(senders, receivers []string) (flows []flow) {
	for _, from := range senders {
		for _, to := range receivers {
			flows = append(flows, flow{from, to})
		}
	}
	return flows
}

func bothWays(a, b []string) []flow { return append(oneWay(a, b), oneWay(b, a)...) }
