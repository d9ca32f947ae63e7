package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
)

// A peer runs in a worker: a process that is given its database as an argument,
// reads a JSON array of statements, and writes a JSON reply for each, in order.
// DuckDB's goes on to further arrays, until its input ends.

// reply is a worker's account of one statement.
type reply struct {
	Millis float64  `json:"ms"`
	CSV    string   `json:"csv"`   // without a header; NULL is an unquoted empty field
	Types  []string `json:"types"` // of the columns; only DuckDB gives them
	Names  []string `json:"names"` // likewise
	Error  string   `json:"error"`
}

func (r reply) err() error {
	if r.Error == "" {
		return nil
	}
	return errors.New(r.Error)
}

func (r reply) sample() sample { return sample{millis: r.Millis, csv: r.CSV, err: r.err()} }

// converse runs setup, all of which must succeed, and then queries, whose replies it returns.
func converse(worker *exec.Cmd, setup, queries []string) ([]reply, usage, error) {
	statements := append(append([]string{}, setup...), queries...)
	request, err := json.Marshal(statements)
	if err != nil {
		return nil, usage{}, err
	}
	worker.Stdin = bytes.NewReader(request)
	p, err := execute(worker)
	if err != nil {
		return nil, usage{}, err
	}
	replies, decoder := make([]reply, len(statements)), json.NewDecoder(bytes.NewReader(p.stdout))
	for i, statement := range statements {
		if err = decoder.Decode(&replies[i]); err == nil && i < len(setup) {
			err = replies[i].err()
		}
		if err != nil {
			return nil, usage{}, fmt.Errorf("%s: %w", statement, err)
		}
	}
	return replies[len(setup):], p.usage, nil
}

// conversation is a worker that keeps running, so that its queries can take turns with those of others.
type conversation struct {
	worker  *exec.Cmd
	input   io.WriteCloser
	replies *json.Decoder
}

func startConversation(worker *exec.Cmd) (*conversation, error) {
	input, inputErr := worker.StdinPipe()
	output, outputErr := worker.StdoutPipe()
	if err := errors.Join(inputErr, outputErr); err != nil {
		return nil, err
	}
	worker.Stderr = os.Stderr
	return &conversation{worker, input, json.NewDecoder(output)}, worker.Start()
}

// sample runs statements. It returns the sample of the last, with the errors of all.
func (c *conversation) sample(statements ...string) (last sample) {
	if err := json.NewEncoder(c.input).Encode(statements); err != nil {
		return sample{err: err}
	}
	var errs []error
	for range statements {
		var r reply
		if err := c.replies.Decode(&r); err != nil {
			return sample{err: err}
		}
		last = r.sample()
		errs = append(errs, last.err)
	}
	last.err = errors.Join(errs...)
	return last
}

func (c *conversation) close() {
	_ = c.input.Close()
	_ = c.worker.Wait() // a worker that has failed has failed its samples
}

func quoteText(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

func quoteName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func samplesOf(replies []reply) (samples []sample) {
	for _, r := range replies {
		samples = append(samples, r.sample())
	}
	return samples
}
