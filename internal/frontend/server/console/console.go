// Package console serves the web console's files. The console is a client of the HTTP API like
// any other, so this package knows nothing of users or tables.
package console

import (
	"embed"
	"io/fs"
	"net/http"
)

//go:embed assets
var assets embed.FS

// securityPolicy allows the console's own files and the API. With trusted types and no policy
// for them, the browser refuses to turn any string into markup.
const securityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Handler serves the console at /. Its files hold no data, and need no login.
func Handler() http.Handler {
	root, _ := fs.Sub(assets, "assets") // fails only for an invalid path
	files := http.FileServerFS(root)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "this is the console; statements go to POST /v1/query", http.StatusMethodNotAllowed)
			return
		}
		header.Set("Content-Security-Policy", securityPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-cache")
		files.ServeHTTP(w, r)
	})
}
