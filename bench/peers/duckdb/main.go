// Command duckdb runs statements on DuckDB, in a process whose memory and caches
// are its own. It speaks the protocol that ../worker.go describes.
package main

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	_ "github.com/duckdb/duckdb-go/v2"
)

type reply struct {
	Millis float64  `json:"ms"`
	CSV    string   `json:"csv"`
	Types  []string `json:"types"`
	Names  []string `json:"names"`
	Error  string   `json:"error"`
}

func main() {
	if err := serve(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func serve(database string) error {
	db, err := sql.Open("duckdb", database)
	if err != nil {
		return err
	}
	// Connecting now keeps that out of the first statement's time.
	db.SetMaxOpenConns(1)
	if err := db.Ping(); err != nil {
		return err
	}
	for requests := json.NewDecoder(os.Stdin); requests.More(); {
		var statements []string
		if err := requests.Decode(&statements); err != nil {
			return err
		}
		if err := answer(db, statements); err != nil {
			return err
		}
	}
	return db.Close()
}

func answer(db *sql.DB, statements []string) error {
	for _, statement := range statements {
		r, err := run(db, statement)
		if err != nil {
			r.Error = err.Error()
		}
		if err := json.NewEncoder(os.Stdout).Encode(r); err != nil {
			return err
		}
	}
	return nil
}

// run times a statement until its last row is spelled, as scand times its own.
func run(db *sql.DB, statement string) (r reply, err error) {
	start := time.Now()
	rows, err := db.Query(statement)
	if err != nil {
		return r, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return r, err
	}
	values := make([]any, len(columns))
	pointers := make([]any, len(columns))
	for i, c := range columns {
		r.Types, pointers[i] = append(r.Types, c.DatabaseTypeName()), &values[i]
		r.Names = append(r.Names, c.Name())
	}
	var csv strings.Builder
	for fields := make([]string, len(columns)); rows.Next(); {
		if err := rows.Scan(pointers...); err != nil {
			return r, err
		}
		for i, value := range values {
			fields[i] = spell(value, r.Types[i])
		}
		csv.WriteString(strings.Join(fields, ",") + "\n")
	}
	r.Millis, r.CSV = time.Since(start).Seconds()*1000, csv.String()
	return r, rows.Err()
}

func spell(value any, typeName string) string {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return `"` + strings.ReplaceAll(v, `"`, `""`) + `"`
	case time.Time:
		if typeName == "DATE" {
			return v.Format(time.DateOnly)
		}
		return v.UTC().Format("2006-01-02 15:04:05.999999")
	default:
		return fmt.Sprint(v)
	}
}
