// Package cli is the command line of the daemon.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/conf"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/cluster/natshost"
	"github.com/scand-db/scand/internal/node/cli/monitor"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/node/server"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/transport"
)

type options struct {
	daemon.Config
	resources   command.Resources
	logging     command.Logging
	readRate    command.Size
	metrics     string
	drain       time.Duration
	moveCatalog bool
	file        string
}

// Main runs the daemon and returns its exit status.
func Main() int {
	var o options
	root := &cobra.Command{
		Use:   "scand --name NAME --disk DIR [--disk DIR ...] (--server URL | --listen ADDR)",
		Short: "Store extents, and filter and aggregate them beside the disks",
		Example: "  scand --name one --disk /srv/a --disk /srv/b --listen 127.0.0.1:4222\n" +
			"  scand --name two --disk /srv/c --server nats://127.0.0.1:4222",
		Args:                  cobra.NoArgs,
		DisableFlagsInUseLine: true,
	}
	root.RunE = command.Action(func(ctx context.Context, _ []string) error {
		if err := readConfig(o.file, root.Flags()); err != nil {
			return err
		}
		if err := o.check(); err != nil {
			return err
		}
		if o.moveCatalog {
			return daemon.MoveCatalog(ctx, o.Config)
		}
		return o.serve(ctx)
	})
	flags := root.Flags()
	flags.StringVar(&o.Name, "name", "", "the node's `NAME`, by which the catalog finds its extents")
	flags.StringVar(&o.Zone, "zone", "", "the rack or site that the node may fail with; replicas keep to different `ZONE`s")
	flags.StringArrayVar(&o.Disks, "disk", nil, "keep extents in `DIR`; give one for each device")
	flags.StringVar(&o.Server.URL, "server", "", "join the NATS server at `URL` (default: $NATS_URL)")
	command.AddLoginFlags(flags, &o.Server)
	flags.StringVar(&o.Listen, "listen", "", "host the NATS server on `ADDR`, which beyond loopback needs --nats-config")
	flags.StringVar(&o.NATSConfig, "nats-config", "", "take the hosted server's users, roles and TLS from `FILE`")
	flags.Var(&o.readRate, "disk-rate", "read at most so much a second from each disk (default: no cap)")
	o.HandBack = server.WhenSaturated
	flags.Var(&o.HandBack, "hand-back", "let frontends compute on this node's blocks: auto (when its CPUs are saturated), never or always")
	flags.StringVar(&o.metrics, "metrics", "", "serve /metrics and /healthz on `ADDR`, or off (default: "+monitor.DefaultAddress+", or a free port if that is taken)")
	flags.DurationVar(&o.drain, "drain", 30*time.Second, "on SIGTERM, give the work under way so much `TIME` to finish")
	flags.DurationVar(&o.TrashTime, "trash", daemon.DefaultTrashTime, "keep replaced extents for so much `TIME`, while there is room; 0 removes them at once")
	flags.BoolVar(&o.moveCatalog, "move-catalog", false, "move the catalog that this node has hosted to --server, and exit")
	o.logging.AddFlags(flags)
	flags.StringVar(&o.file, "config", "", "take the flags that are not given from `FILE`")
	o.resources.AddFlags(flags)
	return command.Run(root)
}

func (o *options) check() error {
	if o.Listen == "" {
		o.Server = o.Server.FromEnvironment()
	}
	var err error
	switch {
	case o.Name == "" || len(o.Disks) == 0 || slices.Contains(o.Disks, ""):
		err = errors.New("a node needs --name and at least one --disk")
	case o.Server.Given() == (o.Listen != ""):
		err = errors.New("give either --server or --listen")
	case hasRepeats(o.Disks):
		err = errors.New("a --disk is given twice")
	case o.moveCatalog && o.Listen != "":
		err = errors.New("--move-catalog needs --server in place of --listen")
	case o.Zone != "" && transport.CheckName(o.Zone) != nil:
		err = errors.New("--zone takes the letters, digits and signs that --name does")
	case o.drain < 0:
		err = errors.New("--drain cannot be negative")
	case o.TrashTime < 0:
		err = errors.New("--trash cannot be negative")
	case o.metrics != "" && o.metrics != noMetrics && !isAddress(o.metrics):
		err = fmt.Errorf("--metrics takes an address such as %s, or %s", monitor.DefaultAddress, noMetrics)
	case o.Listen != "":
		err = natshost.Listen{Address: o.Listen, Config: o.NATSConfig}.Check()
	case o.NATSConfig != "":
		err = errors.New("--nats-config is for the server that --listen hosts")
	}
	if err = cmp.Or(err, transport.CheckName(o.Name)); err == nil {
		err = o.resources.Apply()
	}
	if err != nil {
		return command.Usagef("%w", err)
	}
	o.Threads, o.Memory, o.ReadRate = o.resources.Threads, int64(o.resources.Memory), int64(o.readRate)
	o.Quota = spill.NewQuota(int64(o.resources.SpillLimit))
	o.Log, err = o.logging.Open()
	return err
}

func isAddress(text string) bool {
	_, _, err := net.SplitHostPort(text)
	return err == nil
}

func hasRepeats(dirs []string) bool {
	seen := map[string]bool{}
	for _, dir := range dirs {
		seen[filepath.Clean(dir)] = true
	}
	return len(seen) < len(dirs)
}

// readConfig sets the flags that were not given from a file in the syntax of a NATS
// server's configuration, whose keys are the flags' names.
func readConfig(path string, flags *pflag.FlagSet) error {
	if path == "" {
		return nil
	}
	settings, err := conf.ParseFile(path)
	if err != nil {
		return command.Usagef("%s: %w", path, err)
	}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		flag := flags.Lookup(name)
		if flag == nil || slices.Contains([]string{"config", "help", "move-catalog", "version"}, name) {
			return command.Usagef("%s: there is no setting %q", path, name)
		}
		if flag.Changed {
			continue
		}
		values, isList := settings[name].([]any)
		if !isList {
			values = append(values, settings[name])
		}
		for _, value := range values {
			if err := flag.Value.Set(fmt.Sprint(value)); err != nil {
				return command.Usagef("%s: %s: %w", path, name, err)
			}
		}
	}
	return nil
}
