// Package s3server runs a real S3 server for a test, on loopback.
package s3server

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// What a client needs to know.
const (
	Bucket    = "backups"
	AccessKey = "test-access-key"
	SecretKey = "test-secret-key"
)

// Server is rclone, serving a folder.
type Server struct {
	Endpoint string
	// Dir has the objects of Bucket as files. The server sees a change to their bytes, but caches their names and sizes.
	Dir string
	// Credentials is the path of a file that has the keys as its default profile.
	Credentials string
}

var address = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// Start skips the test if rclone is missing, or in CI fails it.
func Start(t testing.TB) Server {
	t.Helper()
	program, err := exec.LookPath("rclone")
	if err != nil && os.Getenv("CI") != "true" {
		t.Skipf("there is no S3 server: %v", err)
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(err)
	home := t.TempDir()
	s := Server{Dir: filepath.Join(home, "buckets", Bucket), Credentials: filepath.Join(home, "credentials")}
	must(os.MkdirAll(s.Dir, 0o700))
	must(os.WriteFile(s.Credentials, []byte("[default]\naws_access_key_id = "+AccessKey+"\naws_secret_access_key = "+SecretKey+"\n"), 0o600))
	cmd := exec.CommandContext(t.Context(), program, "serve", "s3", filepath.Dir(s.Dir),
		"--addr", "127.0.0.1:0", "--auth-key", AccessKey+","+SecretKey)
	cmd.Env = []string{"HOME=" + home}
	log, err := cmd.StderrPipe()
	must(err)
	must(cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it has been killed
	lines, said := bufio.NewScanner(log), ""
	for s.Endpoint == "" && lines.Scan() {
		said += lines.Text() + "\n"
		s.Endpoint = address.FindString(lines.Text())
	}
	if s.Endpoint == "" {
		t.Fatalf("rclone did not start: %s", said)
	}
	go func() { _, _ = io.Copy(io.Discard, log) }() // a full pipe would stop it
	return s
}
