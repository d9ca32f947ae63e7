package main

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"time"
)

// span is the time that the requests cover, evenly and in order.
const span = 48 * time.Hour

var (
	firstDay = time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)
	services = []string{"accounts", "basket", "checkout", "images", "search"}
	statuses = []int{200, 200, 200, 200, 200, 200, 200, 304, 404, 500}
)

func writeRequests(path string, rows int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	fmt.Fprintln(w, "ts,service,status,millis,bytes,visitor,path")
	for i := range rows {
		at := firstDay.Add(span / time.Duration(rows) * time.Duration(i))
		service := services[random.IntN(len(services))]
		fmt.Fprintf(w, "%s,%s,%d,%d,%d,%d,/%s/%d\n", at.Format("2006-01-02 15:04:05.000"), service, statuses[random.IntN(len(statuses))],
			int(40*random.ExpFloat64()), int(9000*random.ExpFloat64()), random.IntN(1_000_000), service, random.IntN(2000))
	}
	return errors.Join(w.Flush(), file.Close())
}
