package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/transport"
)

// Call runs an operation that has one request and one reply.
func Call[Reply, Request any](ctx context.Context, conn *nats.Conn, node, op string, request *Request) (*Reply, error) {
	s, err := transport.Ask(ctx, conn, node, op, request)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	return Expect[Reply](s)
}

// Keep is Call for an operation whose effect lasts while its stream is open. It gives answered the
// outcome, and after a success keeps the stream until ctx ends.
func Keep[Reply, Request any](ctx context.Context, conn *nats.Conn, node, op string, request *Request, answered func(*Reply, error)) {
	s, err := transport.Ask(ctx, conn, node, op, request)
	if err != nil {
		answered(nil, err)
		return
	}
	defer s.Close()
	reply, err := Expect[Reply](s)
	answered(reply, err)
	if err == nil {
		<-ctx.Done()
	}
}

// Expect receives a message that must come.
func Expect[T any](s *transport.Stream) (*T, error) {
	message, err := transport.Receive[T](s)
	if errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("a stream ended where a %T was due", *new(T))
	}
	return message, err
}

// Answer makes the handler of an operation that has one request and one reply.
func Answer[Request, Reply any](serve func(context.Context, *Request) (*Reply, error)) transport.Handler {
	return func(ctx context.Context, s *transport.Stream) error {
		request, err := Expect[Request](s)
		if err != nil {
			return err
		}
		reply, err := serve(ctx, request)
		if err != nil {
			return err
		}
		return transport.Send(s, reply)
	}
}
