package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// clusterReplicas outlive the loss of one NATS server.
	clusterReplicas = 3
	// placementTimeout is how long a new catalog waits for a cluster's third server.
	placementTimeout = 10 * time.Second
	// Where an account requires a limit, the catalog asks for the first of these, which
	// holds over a million extents, and for half as much each time that is refused.
	firstMaxBytes = 256 << 20
	leastMaxBytes = 1 << 20
)

// JetStream's refusals of a stream's size.
const (
	codeStorageExceeded     jetstream.ErrorCode = 10047
	codeMaxBytesRequired    jetstream.ErrorCode = 10113
	codeStreamBytesExceeded jetstream.ErrorCode = 10122
)

var errNoJetStream = errors.New("the NATS server has no JetStream, which holds the catalog; start it with --jetstream")

// Open finds the catalog, or creates an empty one: on three servers if there are as many.
func Open(ctx context.Context, conn *nats.Conn) (*Catalog, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	c := &Catalog{js: js, mirror: noMirror{}, timeout: requestTimeout}
	c.caches = &caches{shape: DefaultShape, pages: map[string]*page{}, reading: make(chan struct{}, 1)}
	if c.stream, err = c.openStream(ctx); err != nil {
		return nil, err
	}
	if err := c.checkVersion(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Catalog) openStream(ctx context.Context) (stream jetstream.Stream, _ error) {
	start := time.Now()
	err := c.retry(ctx, func(ctx context.Context) (err error) {
		if stream, err = c.js.Stream(ctx, StreamName); errors.Is(err, jetstream.ErrStreamNotFound) {
			stream, err = create(ctx, c.js, time.Since(start) > placementTimeout)
		}
		// In a cluster, the servers that have JetStream may be about to join.
		absent := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled)
		if absent && c.js.Conn().ConnectedClusterName() == "" {
			return errNoJetStream
		}
		return err
	})
	switch {
	case errors.Is(err, errNoJetStream):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("opening the catalog: %w", err)
	}
	return stream, nil
}

func create(ctx context.Context, js jetstream.JetStream, settleForOne bool) (jetstream.Stream, error) {
	config := jetstream.StreamConfig{
		Name:              StreamName,
		Description:       "Tables, extents and nodes of scand",
		Subjects:          []string{subjectPrefix + ">"},
		Storage:           jetstream.FileStorage,
		MaxMsgsPerSubject: 1,
		Replicas:          clusterReplicas,
	}
	stream, err := createWithinLimits(ctx, js, config)
	if hasCode(err, codeNotClustered) || settleForOne && tooFewServers(err) {
		config.Replicas = 1
		stream, err = createWithinLimits(ctx, js, config)
	}
	if tooFewServers(err) || errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return nil, fmt.Errorf("%w: %w", errNotYet, err)
	}
	return stream, err
}

// createWithinLimits gives the stream a size only if the account requires one.
func createWithinLimits(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := js.CreateStream(ctx, config)
	if !hasCode(err, codeMaxBytesRequired) {
		return stream, err
	}
	config.Discard = jetstream.DiscardNew // a full catalog must refuse writes, not drop tables
	for config.MaxBytes = firstMaxBytes; config.MaxBytes >= leastMaxBytes; config.MaxBytes /= 2 {
		stream, err = js.CreateStream(ctx, config)
		if !hasCode(err, codeStorageExceeded, codeStreamBytesExceeded) {
			break
		}
	}
	return stream, err
}

// checkVersion refuses a cluster whose servers cannot make the fence's write depend on
// another subject. They learnt that in the release in which they began to give their version.
func (c *Catalog) checkVersion() error {
	if c.clustered() && c.stream.CachedInfo().Config.Metadata["_nats.ver"] == "" {
		return errors.New("the catalog is on a NATS cluster, which needs nats-server 2.11 or later; upgrade its servers")
	}
	return nil
}

func tooFewServers(err error) bool { return hasCode(err, codeNoPeers, codeNoResources) }

func (c *Catalog) info(ctx context.Context, options ...jetstream.StreamInfoOpt) (*jetstream.StreamInfo, error) {
	// Info changes the handle that it is called on, so the shared one will not do.
	stream, err := c.js.Stream(ctx, StreamName)
	if err != nil {
		return nil, err
	}
	if len(options) == 0 {
		return stream.CachedInfo(), nil
	}
	return stream.Info(ctx, options...)
}

// Replicate puts a catalog that is on fewer than three servers on three, if NATS has
// as many. It returns on how many the catalog was, and is.
func (c *Catalog) Replicate(ctx context.Context) (before, after int, _ error) {
	err := c.retry(ctx, func(ctx context.Context) error {
		info, err := c.info(ctx)
		if err != nil {
			return err
		}
		config := info.Config
		after = max(1, config.Replicas)
		if before == 0 {
			before = after
		}
		if after >= clusterReplicas || !c.clustered() {
			return nil
		}
		config.Replicas = clusterReplicas
		if _, err = c.js.UpdateStream(ctx, config); err == nil {
			after = clusterReplicas
		} else if tooFewServers(err) || hasCode(err, codeNotClustered) {
			return nil
		}
		return err
	})
	if err != nil {
		return 0, 0, fmt.Errorf("replicating the catalog: %w", err)
	}
	return before, after, nil
}

// CheckWritable makes one attempt at a write that changes nothing. A server whose disk
// has been full goes on answering reads, so only a write tells.
func (c *Catalog) CheckWritable(ctx context.Context) error {
	if _, err := c.js.Publish(ctx, fenceSubject, nil, jetstream.WithRetryAttempts(0)); err != nil {
		return fmt.Errorf("JetStream has not stored a message (%w); most of its servers must be up, and one whose disk has been full needs room and a restart", err)
	}
	return nil
}
