package main

import "testing"

func TestTies(t *testing.T) {
	all := reply{Names: []string{"k", "v"}, Types: []string{"BIGINT", "VARCHAR"}, CSV: "9,a\n9,b\n5,c\n5,d\n1,e\n"}
	want := expect(query{sql: "SELECT k, v FROM t ORDER BY\n k DESC\nLIMIT 3", ties: true}, all)
	for csv, right := range map[string]bool{
		"9,a\n9,b\n5,c\n":      true,
		"9,b\n9,a\n5,d\n":      true,
		"9,a\n9,a\n5,c\n":      false,
		"9,a\n5,c\n9,b\n":      false,
		"9,a\n9,b\n1,e\n":      false,
		"9,a\n9,b\n5,e\n":      false,
		"9,a\n9,b\n":           false,
		"9,a\n9,b\n5,c\n5,d\n": false,
	} {
		if err := want.check(csv); (err == nil) != right {
			t.Errorf("%q: got %v, want it right: %v", csv, err, right)
		}
	}
}
