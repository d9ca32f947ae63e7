package natsconn

import (
	"fmt"
	"slices"
)

// oldestServer is the major and minor version of the oldest nats-server that scand works with.
var oldestServer = []int{2, 10}

// checkVersion refuses a server that is too old. It lets one pass whose version it cannot read.
func checkVersion(version string) error {
	var major, minor int
	_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
	if err == nil && slices.Compare([]int{major, minor}, oldestServer) < 0 {
		return fmt.Errorf("it runs nats-server %s, and scand needs %d.%d or later", version, oldestServer[0], oldestServer[1])
	}
	return nil
}
