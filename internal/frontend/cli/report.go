package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/escape"
)

// This file spells what a command has done.

func printStats(s engine.Stats) {
	_ = json.NewEncoder(os.Stderr).Encode(struct { // there is nowhere to report its failure
		ElapsedMS      float64 `json:"elapsed_ms"`
		Rows           int64   `json:"rows"`
		RowsScanned    int64   `json:"rows_scanned"`
		BytesRead      int64   `json:"bytes_read"`
		BytesSent      int64   `json:"bytes_sent"`
		BlocksRead     int64   `json:"blocks_read"`
		BlocksSkipped  int64   `json:"blocks_skipped"`
		BytesExchanged int64   `json:"bytes_exchanged"`
	}{float64(s.Elapsed.Microseconds()) / 1000, s.Rows, s.RowsScanned, s.BytesRead, s.BytesSent, s.BlocksRead, s.BlocksSkipped, s.BytesExchanged})
}

// printFooter is for a person: a program gets results alone.
func printFooter(s engine.Stats) {
	if isTerminal(os.Stdout) && isTerminal(os.Stderr) {
		fmt.Fprintln(os.Stderr, summary(s))
	}
}

// summary leaves out what the nodes did for a statement that has nothing to do with rows.
func summary(s engine.Stats) string {
	if s.Rows == 0 && s.BytesSent == 0 && s.RowsScanned == 0 {
		return "Done in " + duration(s.Elapsed)
	}
	return fmt.Sprintf("%s in %s; %s scanned, %s read, %s sent",
		count(s.Rows, "row"), duration(s.Elapsed), count(s.RowsScanned, "row"), size(s.BytesRead), size(s.BytesSent))
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(n) + " " + noun
}

func size(bytes int64) string { return humanize.Bytes(uint64(bytes)) }

func duration(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.1f s", d.Seconds())
}

func showName(name string) string { return escape.Escape(sql.QuoteName(name)) }
