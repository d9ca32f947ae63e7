package natshost

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
)

// Listen says who can reach a hosted server. With the zero value only this process can.
type Listen struct {
	Address string // port 0 picks a free one
	Config  string // a NATS server's configuration file, for users, roles and TLS
}

// Check says whether a server may start so.
func (l Listen) Check() error {
	_, err := l.options()
	return err
}

func (l Listen) options() (*server.Options, error) {
	if l.Address == "" {
		return &server.Options{DontListen: true}, nil
	}
	host, digits, err := net.SplitHostPort(l.Address)
	port, bad := strconv.ParseUint(digits, 10, 16)
	if err != nil || bad != nil {
		return nil, fmt.Errorf("%q is not an address such as 127.0.0.1:4222", l.Address)
	}
	o := &server.Options{}
	if l.Config != "" {
		if o, err = server.ProcessConfigFile(l.Config); err == nil {
			err = checkHostable(o)
		}
		if err != nil {
			return nil, fmt.Errorf("--nats-config %s: %w", l.Config, err)
		}
	}
	if gap := anonymousWay(o); gap != "" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return nil, fmt.Errorf("%q is not a loopback address, and the hosted NATS server has no authentication: %s; "+
			"use 127.0.0.1:%d, or give --nats-config a file in which every user logs in", l.Address, gap, port)
	}
	o.Host, o.Port = host, int(port)
	if port == 0 {
		o.Port = server.RANDOM_PORT
	}
	return o, nil
}

// checkHostable keeps to one port, each other of which would have a login of its own
// or none, and to logins beside which the node can add its own.
func checkHostable(o *server.Options) error {
	ports := []int{o.Cluster.Port, o.Gateway.Port, o.LeafNode.Port, o.Websocket.Port, o.MQTT.Port, o.HTTPPort, o.HTTPSPort, o.ProfPort}
	switch {
	case slices.ContainsFunc(ports, func(port int) bool { return port != 0 }) || len(o.LeafNode.Remotes) > 0:
		return errors.New("a hosted server has only the port of --listen; for clusters, leaf nodes, WebSocket, MQTT or monitoring, run a nats-server and pass --server")
	case len(o.TrustedOperators)+len(o.TrustedKeys) > 0 || o.AuthCallout != nil:
		return errors.New("a hosted server takes its users from the file; for operators or callouts, run a nats-server and pass --server")
	case o.Username != "" || o.Authorization != "":
		return errors.New("a hosted server takes a list of users, not a single user or token")
	}
	return nil
}

// anonymousWay says how someone without a secret could get in, if anyone could.
func anonymousWay(o *server.Options) string {
	if len(o.Users)+len(o.Nkeys) == 0 {
		return "it has no users"
	}
	if o.NoAuthUser != "" {
		return "it has a no_auth_user"
	}
	// The server then opens its default account to all.
	if len(o.Accounts) == 1 && slices.Contains([]string{o.SystemAccount, server.DEFAULT_SYSTEM_ACCOUNT}, o.Accounts[0].Name) {
		return "its only account is the system's"
	}
	for _, user := range o.Users {
		if user.Password == "" && (!o.TLSMap || o.AllowNonTLS) {
			return fmt.Sprintf("the user %q has no password", user.Username)
		}
	}
	return ""
}
