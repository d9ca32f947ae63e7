package main

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

// templates are those of the lines, the commonest first. A word in braces is a field.
var templates = []string{
	"{method} /api/v2/{noun}s/{number} returned {status} in {small} ms for {address} request_id={id}",
	"cache hit for key {noun}:{number}:{noun}",
	"user {number} opened /{noun}/{noun}-{noun} from {address}",
	"query on table {noun}_{noun} took {small} ms and read {small} rows trace={id}",
	"published {noun}.updated to partition {tiny} at offset {number}",
	"connection from {address}:{small} accepted by {host}",
	"job {uuid} finished after {small} ms on {host}",
	"wrote {number} bytes to /var/lib/{noun}/segment-{small}.log",
	"retrying call to {noun}-service, attempt {tiny}: {failure} request_id={id}",
	"payment for order {number} was authorized, amount {small}.{tiny} EUR",
	"session of user {number} expired, container {host} is terminating its processing",
	"{failure} while reading from {address}, closing the connection",
	"checkpoint complete: {small} buffers written, {tiny} files recycled",
	"certificate of {host} was renewed by the authority; configuration reloaded",
}

var choices = map[string][]string{
	"method": strings.Fields("GET GET GET GET POST POST PUT DELETE"),
	"status": strings.Fields("200 200 200 200 200 201 204 304 404 500"),
	"noun": strings.Fields(`account address basket brand campaign carrier catalog category coupon customer delivery device discount
		document export gift image inventory invoice item label ledger location member message note offer order parcel partner payment
		price product profile quote rating receipt refund region report return review route search seller shipment stock store
		subscription supplier tax ticket token transfer user voucher wallet warehouse wishlist zone`),
	"failure": {"connection reset by peer", "context deadline exceeded", "unexpected EOF", "too many open files", "TLS handshake timeout"},
}

// generator makes up the lines of a log, the same ones each time.
type generator struct {
	random *rand.Rand
	pieces [][]string // of each template: text and the names of fields in turn
}

func newGenerator() *generator {
	g := &generator{random: rand.New(rand.NewPCG(1, 1))}
	for _, template := range templates {
		g.pieces = append(g.pieces, strings.Split(strings.ReplaceAll(template, "}", "{"), "{"))
	}
	return g
}

func (g *generator) appendLine(dst []byte) []byte {
	template := min(g.random.IntN(len(templates)), g.random.IntN(len(templates)))
	for i, piece := range g.pieces[template] {
		if i%2 == 0 {
			dst = append(dst, piece...)
		} else {
			dst = g.appendField(dst, piece)
		}
	}
	return dst
}

func (g *generator) appendField(dst []byte, name string) []byte {
	switch name {
	case "tiny":
		return g.appendNumber(dst, 32)
	case "small":
		return g.appendNumber(dst, 1<<(4+g.random.IntN(10)))
	case "number":
		return g.appendNumber(dst, 100_000_000)
	case "id":
		return g.appendHex(dst, 16)
	case "host":
		return g.appendNumber(append(g.appendField(dst, "noun"), "-node-"...), 8)
	case "address":
		dst = append(dst, "10"...)
		for range 3 {
			dst = g.appendNumber(append(dst, '.'), 256)
		}
		return dst
	case "uuid":
		dst = g.appendHex(dst, 8)
		for _, digits := range []int{4, 4, 4, 12} {
			dst = g.appendHex(append(dst, '-'), digits)
		}
		return dst
	default:
		return append(dst, choices[name][g.random.IntN(len(choices[name]))]...)
	}
}

func (g *generator) appendNumber(dst []byte, below int64) []byte {
	return strconv.AppendInt(dst, g.random.Int64N(below), 10)
}

func (g *generator) appendHex(dst []byte, digits int) []byte {
	bits := g.random.Uint64()
	for i := range digits {
		dst = append(dst, "0123456789abcdef"[bits>>(4*i)&15])
	}
	return dst
}
