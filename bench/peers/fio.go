package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// diskQueries do little with each byte, so that the disk should bound them.
var diskQueries = []string{"revenue", "codes", "columns"}

// fioSetting is a way of reading. Those with several jobs read at random, since the
// jobs would otherwise all read the same bytes.
type fioSetting struct {
	engine, pattern, block string
	depth, jobs            int
}

var fioSettings = []fioSetting{
	{"io_uring", "read", "1m", 16, 1},
	{"io_uring", "read", "128k", 64, 1},
	{"libaio", "read", "1m", 16, 1},
	{"libaio", "randread", "256k", 32, 2},
	{"psync", "randread", "1m", 1, 8},
}

// fioLoops repeats each read, because fio counts its time in whole milliseconds.
const fioLoops = 5

// maxFioRuns are enough for a median, since each run has several loops.
const maxFioRuns = 3

func (s fioSetting) String() string {
	return fmt.Sprintf("%s, %s of %s, depth %d, jobs %d", s.engine, s.pattern, s.block, s.depth, s.jobs)
}

// rate reads so many bytes of the files under a folder, and returns bytes a second.
func (s fioSetting) rate(ctx context.Context, folder string, bytes int64) (float64, error) {
	cmd := command(ctx, "fio", "--readonly", "--output-format=json", "--name=extents",
		"--opendir="+strings.ReplaceAll(folder, ":", `\:`), "--allow_file_create=0", "--file_service_type=sequential",
		"--direct=1", "--invalidate=0", "--thread", "--group_reporting",
		"--ioengine="+s.engine, "--rw="+s.pattern, "--bs="+s.block, fmt.Sprint("--iodepth=", s.depth),
		fmt.Sprint("--numjobs=", s.jobs), fmt.Sprint("--io_size=", bytes/int64(s.jobs)), fmt.Sprint("--loops=", fioLoops))
	// scand's buffers are on huge pages. Without them fio can reach a third of the rate.
	cmd.Env = append(cmd.Env, "GLIBC_TUNABLES=glibc.malloc.hugetlb=1")
	p, err := execute(cmd)
	if err != nil {
		return 0, err
	}
	var result struct {
		Jobs []struct {
			Read struct {
				Bytes int64   `json:"io_bytes"`
				Rate  float64 `json:"bw_bytes"`
			} `json:"read"`
		} `json:"jobs"`
	}
	_, report, _ := strings.Cut(string(p.stdout), "{") // notes come before it
	if err := json.Unmarshal([]byte("{"+report), &result); err != nil {
		return 0, fmt.Errorf("fio wrote %.200q: %w", p.stdout, err)
	}
	if len(result.Jobs) != 1 || result.Jobs[0].Read.Bytes < bytes {
		return 0, fmt.Errorf("fio read fewer than %d bytes", bytes)
	}
	return result.Jobs[0].Read.Rate, nil
}

func (s fioSetting) medianRate(ctx context.Context, folder string, bytes int64, runs int) (_ float64, err error) {
	rates := make([]float64, runs)
	for i := range rates {
		if rates[i], err = s.rate(ctx, folder, bytes); err != nil {
			return 0, err
		}
	}
	slices.Sort(rates)
	return (rates[runs/2] + rates[(runs-1)/2]) / 2, nil
}

// bestOfFio passes over a setting that fails, as io_uring does in many containers.
func (b *benchmark) bestOfFio(ctx context.Context, store frontend, bytes int64) (best fioSetting, rate float64, _ error) {
	for _, s := range fioSettings {
		if r, err := s.medianRate(ctx, filepath.Join(store.place, "tables"), bytes, min(b.runs, maxFioRuns)); err != nil {
			log.Printf("leaving out %v: %v", s, err)
		} else if r > rate {
			best, rate = s, r
		}
	}
	if rate == 0 {
		return best, 0, errors.New("no setting of fio worked")
	}
	return best, rate, nil
}

func (b *benchmark) reportDiskRates(ctx context.Context, out io.Writer, store frontend, expected []expectation) error {
	if _, err := exec.LookPath("fio"); err != nil {
		return fmt.Errorf("install fio to compare with the disk's rate: %w", err)
	}
	log.Print("comparing with fio")
	rows := [][]string{{"", "read, MB", "fio, MB/s", "embedded, MB/s", "% of fio", "daemon, MB/s", "% of fio", "fio's best setting"}}
	var errs []error
	for i, q := range b.queries {
		if !slices.Contains(diskQueries, q.name) {
			continue
		}
		if row, err := b.diskRates(ctx, store, q, expected[i]); err != nil {
			errs = append(errs, fmt.Errorf("%s against fio: %w", q.name, err))
		} else {
			rows = append(rows, row)
		}
	}
	printTable(out, "Rate of reading, against fio on as many bytes of the same files", rows)
	return errors.Join(errs...)
}

func (b *benchmark) diskRates(ctx context.Context, store frontend, q query, want expectation) ([]string, error) {
	embedded := judge(b.repeat(ctx, store, q.sql), want)
	var served sample
	_, err := withDaemon(ctx, store, nil, func(f frontend) { served = judge(b.repeat(ctx, f, q.sql), want) })
	if err := errors.Join(err, embedded.err, served.err); err != nil {
		return nil, err
	}
	setting, limit, err := b.bestOfFio(ctx, store, embedded.stats.BytesRead)
	if err != nil {
		return nil, err
	}
	row := []string{q.name, ratio(embedded.stats.BytesRead, 1e6), figure(limit / 1e6)}
	for _, s := range []sample{embedded, served} {
		rate := float64(s.stats.BytesRead) / (s.millis / 1000)
		row = append(row, figure(rate/1e6), figure(100*rate/limit))
	}
	return append(row, setting.String()), nil
}
