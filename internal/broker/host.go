// Package broker connects to a NATS server, or hosts one in this process. It knows
// nothing of what is sent.
package broker

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/scand-db/scand/internal/diskop"
)

// startTimeout allows for recovering a large catalog from a slow disk.
const startTimeout = time.Minute

// dataAccount holds JetStream's data if the configuration has such an account.
const dataAccount = "SCAND"

// Host is a NATS server with JetStream, inside this process.
type Host struct {
	server *server.Server
	login  []nats.Option // of this process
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
	h := &Host{}
	if err := errors.Join(h.addOwnUser(o, account), moveStreams(dir, name)); err != nil {
		return nil, err
	}
	if h.server, err = server.NewServer(o); err != nil {
		return nil, err
	}
	messages := &serverLog{log: log}
	h.server.SetLogger(messages, false, false)
	h.server.Start()
	if err = messages.failure(); err == nil && !h.server.ReadyForConnections(startTimeout) {
		err = errors.New("it did not become ready")
	}
	if err != nil {
		h.Close()
		return nil, fmt.Errorf("starting the NATS server: %w", err)
	}
	return h, nil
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
	h.login = []nats.Option{nats.Nkey(public, key.Sign), ownInbox}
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
func (h *Host) URL() string { return h.server.ClientURL() }

// Connect returns a connection that bypasses the network.
func (h *Host) Connect() (*nats.Conn, error) {
	return nats.Connect("", append([]nats.Option{nats.InProcessServer(h.server), nats.MaxReconnects(-1)}, h.login...)...)
}

// Close stops the server.
func (h *Host) Close() {
	h.server.Shutdown()
	h.server.WaitForShutdown()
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
