package cli

import (
	"fmt"
	"maps"
	"slices"

	"github.com/nats-io/nats-server/v2/conf"
	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/sys/command"
)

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
