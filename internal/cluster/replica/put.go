package replica

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

// Put stores content as an extent of a change, on as many nodes as the table has
// replicas. It fills in e, which tells the rows and about the bytes.
//
// It is not cut short by cancellation: an extent is small, and once a node has
// answered, a sweep is sure to find it.
func (p *Placement) Put(ctx context.Context, change *catalog.Txn, e *catalog.Extent, content io.WriterTo) error {
	request := rpc.Put{Folder: change.Folder, Txn: change.ID, Size: e.Bytes}
	open := func() io.WriterTo { return content }
	if p.table.Copies() > 1 {
		whole := bytes.NewBuffer(make([]byte, 0, e.Bytes+e.Bytes/16))
		if _, err := content.WriteTo(whole); err != nil {
			return err
		}
		request.ID, open = catalog.NewExtentID(change.ID), func() io.WriterTo { return bytes.NewReader(whole.Bytes()) }
	}
	var stored catalog.Extent
	var once sync.Once
	err := p.fill(e, func(node string) error {
		reply, err := p.cluster.put(context.WithoutCancel(ctx), node, &request, open())
		if err == nil {
			once.Do(func() { stored = *reply })
		}
		return err
	})
	e.ID, e.Rows, e.Bytes = stored.ID, stored.Rows, stored.Bytes
	return err
}

// Replicate has more nodes fetch extents that one has just written, and adds them to their Nodes.
func (p *Placement) Replicate(ctx context.Context, extents []catalog.Extent) error {
	for i, e := range extents {
		request := rpc.Copy{Folder: p.table.Folder, ID: e.ID, Source: e.ID, Size: e.Bytes, From: slices.Clone(e.Nodes)}
		err := p.fill(&extents[i], func(node string) error {
			_, err := rpc.Call[catalog.Extent](ctx, p.cluster.Conn, node, rpc.OpCopy, &request)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c Cluster) put(ctx context.Context, node string, request *rpc.Put, content io.WriterTo) (*catalog.Extent, error) {
	s, err := transport.Open(ctx, c.Conn, node, rpc.OpPut)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err := transport.Send(s, request); err != nil {
		return nil, err
	}
	buffered := bufio.NewWriterSize(pieceWriter{s}, int(min(rpc.PieceSize, 2*request.Size+4096)))
	if _, err := content.WriteTo(buffered); err != nil {
		return nil, err
	}
	if err := buffered.Flush(); err != nil {
		return nil, err
	}
	if err := transport.Send(s, &rpc.Piece{Last: true}); err != nil {
		return nil, err
	}
	return rpc.Expect[catalog.Extent](s)
}

type pieceWriter struct{ stream *transport.Stream }

func (w pieceWriter) Write(data []byte) (written int, _ error) {
	for piece := range slices.Chunk(data, rpc.PieceSize) {
		if err := transport.Send(w.stream, &rpc.Piece{Data: piece}); err != nil {
			return written, err
		}
		written += len(piece)
	}
	return written, nil
}
