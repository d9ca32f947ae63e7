package main

import (
	"errors"
	"testing"
)

func TestCompare(t *testing.T) {
	const first = "\"a,\"\"\n\",0.5,0.1\n"
	want := reply{Types: []string{"VARCHAR", "DECIMAL(15,2)", "DOUBLE"}, CSV: first + "\"\",10,\n"}
	for csv, difference := range map[string]string{
		want.CSV: "",
		"\"a,\"\"\n\",.50,0.10000000000001\n\"\",10.00,": "",
		"\"a,\"\"\n\",0.5,0.1001\n":                      `row 1, column 3 is "0.1001", but DuckDB has "0.1"`,
		"\"a,\"\"\n\",-0.5,0.1\n":                        `row 1, column 2 is "-0.5", but DuckDB has "0.5"`,
		first + "\"\",1,\n":                              `row 2, column 2 is "1", but DuckDB has "10"`,
		first + ",10,\n":                                 `row 2, column 1 is NULL, but DuckDB has ""`,
		first + "\"\",10\n":                              "row 2 has 2 columns, but DuckDB has 3",
		first:                                            "1 rows, but DuckDB has 2",
		want.CSV + "\n":                                  "3 rows, but DuckDB has 2",
	} {
		got := ""
		if err := compare(csv, want, false); err != nil {
			got = err.Error()
		}
		if got != difference {
			t.Errorf("%q: got %q, want %q", csv, got, difference)
		}
	}
	if compare("0.10000000000001\n", reply{Types: []string{"DOUBLE"}, CSV: "0.1\n"}, true) == nil {
		t.Error("an exact comparison allowed a difference")
	}
}

func TestJudge(t *testing.T) {
	want := expectation{reply: reply{Types: []string{"BIGINT"}, CSV: "1\n"}}
	right := []sample{{millis: 9, csv: "1\n"}, {millis: 1, csv: "1\n"}, {millis: 4, csv: "1\n"}, {millis: 2, csv: "1\n"}}
	if s := judge(right, want); s.err != nil || s.millis != 3 {
		t.Errorf("got %+v, want a median of 3", s)
	}
	for _, bad := range []sample{{csv: "2\n"}, {csv: "1\n", err: errors.ErrUnsupported}} {
		if judge(append(right, bad), want).err == nil {
			t.Errorf("%+v passed among right answers", bad)
		}
	}
}
