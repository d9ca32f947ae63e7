package clients

import (
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestPgxReadsWhatWasWritten(t *testing.T) {
	t.Parallel()
	s := serve(t)
	s.execute("CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (1), (2), (3)")
	var sum int
	fixture.Must(t, connect(t, s.url()).QueryRow(t.Context(), "SELECT sum(n) FROM t WHERE n > $1", 1).Scan(&sum))
	if sum != 5 {
		t.Errorf("the sum is %d", sum)
	}
}
