package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestBothStoresGiveTheSameAnswers(t *testing.T) {
	if _, err := bytesWritten(); err != nil {
		t.Skip(err)
	}
	var csv, out strings.Builder
	csv.WriteString("l_orderkey,l_partkey,l_suppkey,l_linenumber,l_quantity,l_extendedprice,l_discount,l_tax,l_returnflag,l_linestatus," +
		"l_shipdate,l_commitdate,l_receiptdate,l_shipinstruct,l_shipmode,l_comment\n")
	for i := range 500 {
		fmt.Fprintf(&csv, "%d,%d,%d,%d,5,%[2]d.25,0.06,0.01,R,F,1994-02-03,1994-02-04,1994-02-05,NONE,MAIL,line %[2]d\n", i/4, i, i%7, i%4)
	}
	c := config{csv: filepath.Join(t.TempDir(), "lineitem.csv"), suite: "../scan-suite.sql", runs: 1}
	fixture.Must(t, os.WriteFile(c.csv, []byte(csv.String()), 0o600))
	fixture.Must(t, c.run(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 1 << 30}, &out))
	for _, want := range []string{"|  100 |", "| rollup ", "geometric mean"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &out)
		}
	}
}
