package e2e

import (
	"path/filepath"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

// rollCatalogBack does to all the NATS servers what restoring snapshots of their machines would.
func (s *storm) rollCatalogBack() {
	s.awaitCalm()
	var putBack []func()
	for _, p := range s.nats.peers {
		p.suspend()
	}
	for _, p := range s.nats.peers {
		putBack = append(putBack, keepCopy(s.t, filepath.Join(filepath.Dir(p.config), "jetstream")))
	}
	for _, p := range s.nats.peers {
		p.signal(syscall.SIGCONT)
	}
	s.awaitProgress(operations...)
	for _, p := range s.nats.peers {
		p.kill()
	}
	for i, p := range s.nats.peers {
		putBack[i]()
		p.up(s.t)
	}
	s.recover()
}

// suspend returns once the process has stopped, and changes no more files.
func (p *process) suspend() {
	p.signal(syscall.SIGSTOP)
	time.Sleep(200 * time.Millisecond)
}

// damageCatalog loses the table's record, as JetStream does on a bad checksum, or garbles it.
func (s *storm) damageCatalog() {
	s.awaitCalm()
	var table *catalog.Table
	eventually(s.t, "the table can be read", func() bool {
		table, _ = s.engine.Table(s.t.Context(), "t")
		return table != nil
	})
	subject := "scand.v1.catalog.table." + catalog.DigestOf(table.Folder)
	s.administer(func(js jetstream.JetStream) error {
		if s.random.IntN(2) == 0 {
			_, err := js.Publish(s.t.Context(), subject, []byte("\x81\xa6format\xc1"))
			return err
		}
		stream, err := js.Stream(s.t.Context(), "SCAND_CATALOG")
		if err != nil {
			return err
		}
		return stream.Purge(s.t.Context(), jetstream.WithPurgeSubject(subject))
	})
	s.recover()
}

func (s *storm) deleteCatalog() {
	s.awaitCalm()
	s.administer(func(js jetstream.JetStream) error { return js.DeleteStream(s.t.Context(), "SCAND_CATALOG") })
	s.recover()
}

// administer goes past the proxies.
func (s *storm) administer(do func(jetstream.JetStream) error) {
	conn, err := nats.Connect(s.nats.peers[0].address)
	must(s.t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(s.t, err)
	eventually(s.t, "JetStream does as it is told", func() bool { return do(js) == nil })
}

// recover lets the workload meet the broken catalog for a while, and then mends it as an operator would.
func (s *storm) recover() {
	s.linger(2 * time.Second)
	s.awaitCalm()
	eventually(s.t, "the catalog is recovered", func() bool {
		p := s.site.frontend("recover")
		<-p.exited
		s.t.Logf("recover: %s%s", &p.stdout, &p.stderr)
		return p.cmd.ProcessState.Success()
	})
}
