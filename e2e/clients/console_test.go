package clients

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// markup would add an element and run a script, if the console took it for anything but text.
const markup = `"><img id=injected src=x onerror=document.title=1></td><b>&amp;`

const endlessQuery = "SELECT sum(range % 7) FROM range(1000000000000)"

// runInConsole presses Ctrl+Enter, and waits for the status line.
func (b *browser) runInConsole(statement, status string) {
	b.t.Helper()
	b.fill("#editor", statement)
	b.call("Input.dispatchKeyEvent", `{"type":"keyDown","key":"Enter","modifiers":2}`)
	b.await("#status", status)
}

func (b *browser) expectTexts(selector, want string) {
	b.t.Helper()
	if got := b.texts(selector); got != want {
		b.t.Errorf("%s: got %.300q, want %q", selector, got, want)
	}
}

func (b *browser) expectCount(selector string, want int) {
	b.t.Helper()
	if got := b.evaluate("document.querySelectorAll(" + jsonString(selector) + ").length"); got != fmt.Sprint(want) {
		b.t.Errorf("there are %s of %s, want %d", got, selector, want)
	}
}

func TestTheConsoleInChromium(t *testing.T) {
	t.Parallel()
	b := startBrowser(t)
	free, err := fixture.Ports(1)
	fixture.Must(t, err)
	address := fmt.Sprint("127.0.0.1:", free[0])
	s := serve(t, "--http", address)
	s.execute(fmt.Sprintf(`CREATE TABLE %s AS SELECT '%s' AS %[1]s, 1 AS %[3]s;
		CREATE TABLE sales AS SELECT DATE '2026-01-01' + (range %% 60)::INTEGER AS day, ['north', 'south', 'east', 'west'][1 + range %% 7 %% 4] AS region,
			1 + range * range %% 9 AS quantity, (range * 7919 %% 10000 / 100 + range %% 60)::DECIMAL(9,2) AS price FROM range(50000);
		CREATE VIEW northern_sales AS FROM sales WHERE region = 'north'`, sql.QuoteName(markup), markup, sql.QuoteName(markup+"2")))

	b.call("Page.navigate", `{"url":"http://%s/"}`, address)
	b.expectMarkupAsText()
	b.expectResults()
	b.expectStatementsToStop(s)
	b.click(`a[href="#cluster"]`)
	b.await("#cluster td", "local|up|2")
	b.await("#cluster .grid:last-child td", "free of")
	b.photograph("cluster")
	b.expectLogin()

	b.call("Log.disable", "{}") // which would report the breach
	if thrown := b.evaluate("document.body.innerHTML = '<b>'"); !strings.Contains(thrown, "TrustedHTML") {
		t.Errorf("the page may turn strings into markup: %s", thrown)
	}
	for _, url := range b.requests {
		if !strings.HasPrefix(url, "http://"+address+"/") || strings.HasSuffix(url, "/x") {
			t.Errorf("the console has asked for %s", url)
		}
	}
}

func (b *browser) expectMarkupAsText() {
	b.await("#tables summary", markup+"|northern_sales|sales")
	b.click("#tables summary")
	b.await("#tables .column span", markup+"|"+markup+"2")
	b.click("#tables .quiet")
	b.await("#result td", markup+"|1")
	b.await("#result th", markup)
	b.photograph("markup")
	b.click("#as-chart")
	b.expectTexts(".legend", markup+"2")
	b.expectTexts("svg text[text-anchor=middle]", markup)
	b.click("#as-table")
	b.runInConsole("SELECT '"+markup+"'::INTEGER", "Failed")
	b.await("#result .error", markup[:20])
	b.expectCount("#injected", 0)
	b.click("#tables summary")
}

func (b *browser) expectResults() {
	b.click("#tables details:last-child summary")
	b.await("#tables p", "50,000 rows")
	b.runInConsole(`SELECT 9007199254740993 AS big, NULL AS nothing, 'NULL' AS word, [1.5, 2] AS list, '{"n":12345678901234567890}'::JSON AS j`, "1 row")
	b.expectTexts("#result td", `9007199254740993|NULL|NULL|["1.5","2.0"]|{"n":12345678901234567890}`)
	b.expectCount("#result .null", 1)
	b.runInConsole("FROM sales", "The first 1,000 rows")
	b.expectCount("#result tbody tr", 1000)
	b.photograph("rows")

	b.runInConsole("SELECT region, count(*) AS orders, sum(quantity) AS items\nFROM sales\nGROUP BY region ORDER BY items DESC", "4 rows")
	b.click("#as-chart")
	b.expectCount("svg rect", 8)
	b.photograph("bars")
	b.runInConsole("SELECT day, sum(price) AS revenue, sum(price) FILTER (region = 'north') AS north\nFROM sales\nGROUP BY day", "60 rows")
	b.expectCount("svg circle", 120)
	b.photograph("lines")

	b.click("#analyze")
	b.await(".traffic", "local50,000 rows scanned")
	widths := b.evaluate("[...document.querySelectorAll('.traffic .track > span')].map(bar => parseFloat(bar.style.width)).join(' ')")
	var read, sent float64
	if _, err := fmt.Sscan(widths, &read, &sent); err != nil || read != 100 || sent <= 0 || sent >= read {
		b.t.Errorf("the bars of bytes read and sent are %s", widths)
	}
	b.photograph("analyze")
	b.click("#history .entry:nth-child(4)")
	if got := b.evaluate("document.getElementById('editor').value"); got != "FROM sales" {
		b.t.Errorf("the history gives %q", got)
	}
}

func (b *browser) expectStatementsToStop(s *server) {
	other := connect(b.t, s.url())
	isRunning := func() (running bool) {
		fixture.Must(b.t, other.QueryRow(b.t.Context(), "SELECT count(*) > 0 FROM system.queries WHERE starts_with(query, 'SELECT sum')").Scan(&running))
		return running
	}
	b.runInConsole(endlessQuery, "Running")
	b.until("the statement to start", isRunning)
	b.click("#stop")
	b.await("#status", "Stopped")
	b.until("the statement to end", func() bool { return !isRunning() })

	ended := other.PgConn().Exec(b.t.Context(), endlessQuery+" /* "+markup+" */ WHERE true")
	b.click(`a[href="#running"]`)
	b.await("#running td", markup)
	b.await("#running td", "analyst")
	b.photograph("running")
	b.click("#running .danger")
	if err := ended.Close(); err == nil || !strings.Contains(err.Error(), "KILL QUERY") {
		b.t.Errorf("the other client gets %v", err)
	}
	b.expectCount("#injected", 0)
}

func (b *browser) expectLogin() {
	b.click(`a[href="#query"]`)
	b.runInConsole("CREATE ROLE staff", "Done")
	b.runInConsole("GRANT SELECT ON northern_sales TO staff", "Done")
	b.runInConsole("CREATE USER ann PASSWORD 'grün' IN ROLE staff", "")
	b.await("#login-error", "no user is a superuser")
	logIn := func(password string) {
		b.fill("#login [name=user]", "ann")
		b.fill("#login [name=password]", password)
		b.click("#login button")
	}
	logIn("wrong")
	b.await("#login-error", "password authentication failed")
	b.photograph("login")
	logIn("grün")
	b.await("#user", "ann")
	b.until("only the granted view", func() bool { return b.texts("#tables summary") == "northern_sales" })
	b.runInConsole("FROM sales", "Failed")
	b.await("#result .error", "permission denied")
	b.photograph("refused")
	if stored := b.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])"); strings.Contains(stored, "grün") || !strings.Contains(stored, "FROM sales") {
		b.t.Errorf("the browser stores %s", stored)
	}
	b.click("#log-out")
	b.await("#login h2", "Log in")
}
