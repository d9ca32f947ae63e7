// Package natshost runs a NATS server with JetStream inside this process. It knows
// nothing of what is sent.
package natshost

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
	"github.com/shirou/gopsutil/v3/disk"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/sys/diskop"
)

// startTimeout allows for recovering a large catalog from a slow disk.
const startTimeout = time.Minute

// dataAccount holds JetStream's data if the configuration has such an account.
const dataAccount = "SCAND"

// reconnectWait lets this process back in before others, when its server has restarted.
const reconnectWait = 10 * time.Millisecond

// Host is a NATS server with JetStream, inside this process. After a write has failed, it
// replaces the server by a new one on the same port.
type Host struct {
	options *server.Options // each server gets a clone
	login   []nats.Option   // of this process
	log     *slog.Logger
	reserve reserve

	server       atomic.Pointer[server.Server]
	stopWatching context.CancelFunc
	watching     sync.WaitGroup
}

// Start runs a server without users. With an empty address it listens on no port.
func Start(dir, address string, log *slog.Logger) (*Host, error) {
	return Listen{Address: address}.Start(dir, log)
}

// Start runs a server that stores in dir, which the caller has locked.
func (l Listen) Start(dir string, log *slog.Logger) (*Host, error) {
	o, err := l.options()
	if err != nil {
		return nil, err
	}
	o.JetStream, o.StoreDir, o.SyncAlways, o.NoSigs = true, dir, true, true
	account, name := (*server.Account)(nil), server.DEFAULT_GLOBAL_ACCOUNT
	if i := slices.IndexFunc(o.Accounts, func(a *server.Account) bool { return a.Name == dataAccount }); i >= 0 {
		account, name = o.Accounts[i], dataAccount
	}
	h := &Host{options: o, log: log, reserve: reserve{dir}}
	if err := errors.Join(h.addOwnUser(o, account), moveStreams(dir, name), h.prepareDisk()); err != nil {
		return nil, err
	}
	if err := h.startServer(); err != nil {
		return nil, err
	}
	if address, ok := h.server.Load().Addr().(*net.TCPAddr); ok {
		o.Port = address.Port
	}
	ctx, cancel := context.WithCancel(context.Background())
	h.stopWatching = cancel
	h.watching.Go(func() { h.watch(ctx) })
	return h, nil
}

// prepareDisk sizes the reserve, and JetStream's limit unless the configuration has one.
// JetStream would take three quarters of what is free now, and keep to that for good.
func (h *Host) prepareDisk() error {
	dir := h.options.StoreDir
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	usage, err := disk.Usage(dir)
	if err != nil {
		return fmt.Errorf("%s: %w", dir, err)
	}
	if h.options.JetStreamMaxStore <= 0 {
		h.options.JetStreamMaxStore = int64(usage.Total / 4 * 3)
	}
	if err := h.reserve.adjust(0); err != nil {
		h.log.Warn("no space could be reserved for the catalog", "error", err)
	}
	return nil
}

func (h *Host) startServer() error {
	s, err := server.NewServer(h.options.Clone())
	if err != nil {
		return err
	}
	messages := &serverLog{log: h.log}
	s.SetLogger(messages, false, false)
	s.Start()
	if err = messages.failure(); err == nil && !s.ReadyForConnections(startTimeout) {
		err = errors.New("it did not become ready")
	}
	if err != nil {
		shutDown(s)
		return fmt.Errorf("starting the NATS server: %w", err)
	}
	h.server.Store(s)
	return nil
}

// addOwnUser lets this process in, if the server has users, by a key that is never stored.
func (h *Host) addOwnUser(o *server.Options, account *server.Account) error {
	if len(o.Users)+len(o.Nkeys) == 0 {
		return nil
	}
	key, err := nkeys.CreateUser()
	if err != nil {
		return err
	}
	public, err := key.PublicKey()
	o.Nkeys = append(o.Nkeys, &server.NkeyUser{Nkey: public, Account: account})
	h.login = []nats.Option{nats.Nkey(public, key.Sign), natsconn.OwnInbox}
	return err
}

// moveStreams takes the stored streams along when a server gains or loses accounts.
// JetStream keeps them in a folder with the account's name, and would begin afresh.
func moveStreams(dir, account string) error {
	folder := func(name string) string { return filepath.Join(dir, server.JetStreamStoreDir, name) }
	other := dataAccount
	if account == dataAccount {
		other = server.DEFAULT_GLOBAL_ACCOUNT
	}
	if _, err := os.Stat(folder(account)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := diskop.RenameDurably(folder(other), folder(account)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// URL returns the address on which the server listens.
func (h *Host) URL() string { return h.server.Load().ClientURL() }

// Connect returns a connection that bypasses the network.
func (h *Host) Connect() (*nats.Conn, error) {
	options := []nats.Option{nats.InProcessServer(h), nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait), nats.ReconnectJitter(0, 0)}
	return nats.Connect("", append(options, h.login...)...)
}

// InProcessConn is how the connections of Connect reach the current server.
func (h *Host) InProcessConn() (net.Conn, error) { return h.server.Load().InProcessConn() }

// Close stops the server.
func (h *Host) Close() {
	h.stopWatching()
	h.watching.Wait()
	shutDown(h.server.Load())
}

func shutDown(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}

// serverLog passes the server's warnings on, and keeps the reason why it cannot start.
type serverLog struct {
	log   *slog.Logger
	mu    sync.Mutex
	fatal error
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = errors.Join(l.fatal, fmt.Errorf(format, v...))
}

func (l *serverLog) Errorf(format string, v ...any) {
	l.log.Error("NATS: " + fmt.Sprintf(format, v...))
}
func (l *serverLog) Warnf(format string, v ...any) { l.log.Warn("NATS: " + fmt.Sprintf(format, v...)) }
func (*serverLog) Noticef(string, ...any)          {}
func (*serverLog) Debugf(string, ...any)           {}
func (*serverLog) Tracef(string, ...any)           {}

// DropIndex makes the next server on dir check each message of a stream as it starts, as
// it does after a crash, and cut the stream off at a bad checksum. With its index it would
// trust a damaged file: then it can add nothing to the stream, and one wrong bit in a
// sequence number makes it allocate until the machine has no memory left.
func DropIndex(dir, stream string) error {
	indexes, err := fs.Glob(os.DirFS(dir), path.Join(server.JetStreamStoreDir, "*", "streams", stream, "msgs", "index.db"))
	for _, index := range indexes {
		err = errors.Join(err, os.Remove(filepath.Join(dir, index)))
	}
	return err
}
