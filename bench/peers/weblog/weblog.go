// Package weblog makes up a week of a shop's web requests, as a wide and skewed table
// in the order of time. It knows no engine and no query.
package weblog

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"time"
)

// Kind is what a column holds. An optional one is NULL where its field is empty.
type Kind int

// The kinds of column.
const (
	Time Kind = iota // in whole seconds
	Integer
	Long
	OptionalLong
	Flag
	Code // text with at most some thousands of values
	OptionalCode
	Text
)

// Column is one of the table's.
type Column struct {
	Name  string
	Kind  Kind
	spell func(*request) string
}

// Columns are in the order of the file.
var Columns = []Column{
	{"ts", Time, func(r *request) string { return r.at.Format(time.DateTime) }},
	{"request_id", Text, func(r *request) string { return fmt.Sprintf("%016x", r.id) }},
	{"user_id", OptionalLong, func(r *request) string { return r.visitor.user }},
	{"session_id", Long, func(r *request) string { return strconv.FormatInt(r.session, 10) }},
	{"client_ip", Text, func(r *request) string { return r.visitor.address }},
	{"country", Code, func(r *request) string { return r.visitor.country }},
	{"asn", Integer, func(r *request) string { return strconv.Itoa(r.visitor.network) }},
	{"user_agent", Code, func(r *request) string { return r.visitor.agent }},
	{"browser", Code, func(r *request) string { return r.visitor.browser }},
	{"os", Code, func(r *request) string { return r.visitor.system }},
	{"device", Code, func(r *request) string { return r.visitor.device }},
	{"is_bot", Flag, func(r *request) string { return strconv.FormatBool(r.visitor.bot) }},
	{"method", Code, func(r *request) string { return r.page.method }},
	{"host", Code, func(r *request) string { return r.page.host }},
	{"route", Code, func(r *request) string { return r.page.route }},
	{"url", Text, func(r *request) string { return r.url }},
	{"referrer", Text, func(r *request) string { return r.referrer }},
	{"campaign", OptionalCode, func(r *request) string { return r.campaign }},
	{"protocol", Code, func(r *request) string { return r.visitor.protocol }},
	{"status", Integer, func(r *request) string { return strconv.Itoa(r.status) }},
	{"content_type", Code, func(r *request) string { return r.page.content }},
	{"request_bytes", Integer, func(r *request) string { return strconv.Itoa(r.received) }},
	{"response_bytes", Long, func(r *request) string { return strconv.Itoa(r.sent) }},
	{"latency_us", Integer, func(r *request) string { return strconv.Itoa(r.latency) }},
	{"upstream_us", Integer, func(r *request) string { return strconv.Itoa(r.upstream) }},
	{"cache_status", Code, func(r *request) string { return r.cache }},
	{"service", Code, func(r *request) string { return r.page.service }},
	{"datacenter", Code, func(r *request) string { return r.visitor.datacenter }},
	{"server", Code, func(r *request) string { return r.server }},
	{"error_message", OptionalCode, func(r *request) string { return r.failure }},
}

// Write writes CSV with a header. The same seed and number of rows give the same bytes.
func Write(ctx context.Context, w io.Writer, seed uint64, rows int) error {
	out, fields := csv.NewWriter(w), make([]string, len(Columns))
	for i, c := range Columns {
		fields[i] = c.Name
	}
	err := out.Write(fields)
	t := newTraffic(rand.New(rand.NewPCG(seed, 0)), rows)
	for row := 0; row < rows && err == nil && ctx.Err() == nil; row++ {
		r := t.next(float64(row) / float64(rows))
		for i, c := range Columns {
			fields[i] = c.spell(&r)
		}
		err = out.Write(fields)
	}
	out.Flush()
	if err := out.Error(); err != nil {
		return err
	}
	return ctx.Err()
}
