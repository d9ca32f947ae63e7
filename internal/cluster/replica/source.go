package replica

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

// Source reads the bytes of a folder's extents from one node, on a stream for each
// goroutine that reads at the same time.
type Source struct {
	ctx          context.Context
	cluster      Cluster
	node, folder string

	mu        sync.Mutex
	all, idle []*transport.Stream
}

// Source returns one that reads until ctx ends. The caller must close it.
func (c Cluster) Source(ctx context.Context, node, folder string) *Source {
	return &Source{ctx: ctx, cluster: c, node: node, folder: folder}
}

// Close returns the bytes that have come. No read may be under way.
func (s *Source) Close() (received int64) {
	for _, stream := range s.all {
		stream.Close()
		received += stream.Received()
	}
	return received
}

func (s *Source) take() (*transport.Stream, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.idle) - 1; last >= 0 {
		stream := s.idle[last]
		s.idle = s.idle[:last]
		return stream, nil
	}
	stream, err := transport.Open(s.ctx, s.cluster.Conn, s.node, rpc.OpGet)
	if err == nil {
		s.all = append(s.all, stream)
	}
	return stream, err
}

func (s *Source) read(id string, into []byte, offset int64) error {
	stream, err := s.take()
	if err != nil {
		return err
	}
	if err := transport.Send(stream, &rpc.Get{Folder: s.folder, ID: id, Offset: offset, Length: int64(len(into))}); err != nil {
		return err
	}
	for len(into) > 0 {
		piece, err := rpc.Expect[rpc.Piece](stream)
		if err != nil {
			return err
		}
		if len(piece.Data) == 0 || len(piece.Data) > len(into) {
			return fmt.Errorf("node %s has sent other bytes of extent %s than were asked for", s.node, id)
		}
		into = into[copy(into, piece.Data):]
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, stream)
	return nil
}

// File is one extent of a Source.
type File struct {
	source *Source
	id     string
	size   int64
}

// File returns an extent that has so many bytes.
func (s *Source) File(id string, size int64) File { return File{s, id, size} }

// ReadAt is that of io.ReaderAt.
func (f File) ReadAt(p []byte, offset int64) (n int, _ error) {
	for part := range slices.Chunk(p[:max(0, min(int64(len(p)), f.size-offset))], rpc.MaxGet) {
		if err := f.source.read(f.id, part, offset+int64(n)); err != nil {
			return n, err
		}
		n += len(part)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// WriteTo writes the whole extent.
func (f File) WriteTo(w io.Writer) (int64, error) {
	return io.CopyBuffer(struct{ io.Writer }{w}, io.NewSectionReader(f, 0, f.size), make([]byte, rpc.MaxGet))
}
