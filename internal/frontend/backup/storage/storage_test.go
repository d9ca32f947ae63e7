package storage

import (
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/s3server"
)

const place = "s3://" + s3server.Bucket + "/a b/ü+%41"

func optionsOf(t *testing.T, s s3server.Server) Options {
	return Options{
		S3:      S3Options{Endpoint: s.Endpoint, Region: "us-east-1", CredentialsFile: s.Credentials, Profile: "default"},
		TempDir: t.TempDir(), Quota: spill.NewQuota(1 << 20), Log: slog.New(slog.DiscardHandler),
	}
}

func open(t *testing.T, location string, o Options) Store {
	t.Helper()
	s, err := Open(location, o)
	fixture.Must(t, err)
	return s
}

func put(t *testing.T, s Store, name, text string) {
	t.Helper()
	fixture.Must(t, s.Put(t.Context(), name, strings.NewReader(text), func(*File) error { return nil }))
}

func expectText(t *testing.T, s Store, name, want string) {
	t.Helper()
	file, err := s.Open(t.Context(), name)
	fixture.Must(t, err)
	defer file.Close()
	if got, err := io.ReadAll(file); err != nil || string(got) != want {
		t.Errorf("%s has %.40q, want %.40q: %v", name, got, want, err)
	}
}

func expectNames(t *testing.T, s Store, prefix string, want ...string) {
	t.Helper()
	var got []string
	for entry, err := range s.List(t.Context(), prefix) {
		fixture.Must(t, err)
		got = append(got, entry.Name)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("%q begins %q, want %q", prefix, got, want)
	}
}

func expectError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func checkStore(t *testing.T, s Store) {
	defer s.Close()
	expectNames(t, s, "")
	put(t, s, "manifest", "old")
	put(t, s, "manifest", "one")
	put(t, s, "manifest.2", "")
	put(t, s, "tables/a/b", "three")
	refused := errors.New("refused")
	err := s.Put(t.Context(), "manifest", strings.NewReader("bad"), func(f *File) error {
		if f.Size() != 3 {
			return nil
		}
		return refused
	})
	if !errors.Is(err, refused) {
		t.Errorf("got %v", err)
	}
	expectText(t, s, "manifest", "one")
	expectNames(t, s, "", "manifest", "manifest.2", "tables/a/b")
	expectNames(t, s, "manifest", "manifest", "manifest.2")
	expectNames(t, s, "tables/", "tables/a/b")
	fixture.Must(t, s.Remove(t.Context(), []string{"tables/a/b", "tables/none/c"}))
	expectNames(t, s, "tables/")
	if _, err := s.Open(t.Context(), "tables/a/b"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestAFolderIsAStore(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "new")
	checkStore(t, open(t, dir, Options{}))
	s := open(t, dir, Options{})
	defer s.Close()
	put(t, s, Private+"k", "secret")
	if info, err := os.Stat(filepath.Join(dir, Private)); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the secrets are in %v: %v", info, err)
	}
}

func TestABucketIsAStore(t *testing.T) {
	t.Parallel()
	o := optionsOf(t, s3server.Start(t))
	put(t, open(t, place+"-neighbour", o), "manifest", "another's")
	checkStore(t, open(t, place, o))
	expectError(t, open(t, place, o).Put(t.Context(), "large", strings.NewReader(strings.Repeat("x", 2<<20)), nil), "--spill-limit")
	if used := o.Quota.Used(); used != 0 {
		t.Errorf("%d bytes of temporary files are left", used)
	}
	expectError(t, open(t, "s3://absent", o).Put(t.Context(), "a", strings.NewReader("a"), nil), "s3://absent/a: NoSuchBucket")
}

func TestATransferThatBreaksOffIsRepeated(t *testing.T) {
	t.Parallel()
	server := s3server.Start(t)
	target, err := url.Parse(server.Endpoint)
	fixture.Must(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	var requests atomic.Int64
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1)%2 == 0 {
			forward.ServeHTTP(w, r)
			return
		}
		if r.Method == http.MethodGet {
			whole := httptest.NewRecorder()
			forward.ServeHTTP(whole, r)
			maps.Copy(w.Header(), whole.Header())
			_, _ = w.Write(whole.Body.Bytes()[:whole.Body.Len()/2])
		}
		panic(http.ErrAbortHandler)
	}))
	defer proxy.Close()
	server.Endpoint = proxy.URL
	s, text := open(t, place, optionsOf(t, server)), strings.Repeat("0123456789", 10_000)
	put(t, s, "a", text)
	expectText(t, s, "a", text)
	if requests.Load() != 4 {
		t.Errorf("there were %d requests", requests.Load())
	}
}

func TestABucketHasOneWriterAtATime(t *testing.T) {
	t.Parallel()
	o := optionsOf(t, s3server.Start(t))
	o.S3.Lease = 3 * time.Second
	stores, failures := []Store{open(t, place, o), open(t, place, o), open(t, place, o)}, make([]error, 3)
	var locking sync.WaitGroup
	for i, s := range stores {
		locking.Go(func() { failures[i] = s.Lock(t.Context()) })
	}
	locking.Wait()
	winner := slices.Index(failures, nil)
	if winner < 0 {
		t.Fatal(failures)
	}
	for _, err := range slices.Delete(failures, winner, winner+1) {
		expectError(t, err, "in use by another backup")
	}
	put(t, stores[winner], "a", "a")
	stores[winner].Close()
	expectNames(t, stores[winner], "", "a")
}

func TestAStalledWriterLosesItsLockAndChangesNothing(t *testing.T) {
	t.Parallel()
	o := optionsOf(t, s3server.Start(t))
	o.S3.Lease = 1500 * time.Millisecond
	stalled, next := open(t, place, o), open(t, place, o)
	fixture.Must(t, stalled.Lock(t.Context()))
	stalled.(*bucket).lease.stop()
	fixture.Must(t, next.Lock(t.Context()))
	put(t, next, "a", "the next one's")
	expectError(t, stalled.Remove(t.Context(), []string{"a"}), "was not renewed")
	expectError(t, stalled.Put(t.Context(), "a", strings.NewReader("late"), nil), "was not renewed")
	next.Close()
	expectNames(t, next, "", "a")
	expectText(t, next, "a", "the next one's")
}

// Open sends no request, and none of these stores is used.
func TestWhereTheKeysComeFrom(t *testing.T) {
	home := t.TempDir()
	for _, name := range []string{"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_PROFILE", "AWS_SHARED_CREDENTIALS_FILE"} {
		t.Setenv(name, "")
	}
	t.Setenv("HOME", home)
	expect := func(o S3Options, want string) {
		t.Helper()
		keys, err := o.credentials()
		if err != nil {
			expectError(t, err, want)
			return
		}
		if got, err := keys.GetWithContext(nil); err != nil || got.AccessKeyID+":"+got.SecretAccessKey != want {
			t.Errorf("got %+v, want %s: %v", got, want, err)
		}
	}
	expect(S3Options{}, "there are no credentials")
	path := filepath.Join(home, ".aws", "credentials")
	fixture.Must(t, os.Mkdir(filepath.Dir(path), 0o700))
	fixture.Must(t, os.WriteFile(path, []byte("[default]\naws_access_key_id=a\naws_secret_access_key=b#c\n"+
		"[night]\naws_access_key_id = d\naws_secret_access_key = e\n[program]\ncredential_process = echo hello\n"), 0o600))
	expect(S3Options{}, "a:b#c")
	expect(S3Options{Profile: "program"}, "needs aws_access_key_id")
	t.Setenv("AWS_PROFILE", "night")
	expect(S3Options{}, "d:e")
	t.Setenv("AWS_ACCESS_KEY_ID", "f")
	expect(S3Options{}, "set both")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "g")
	expect(S3Options{}, "f:g")
	expect(S3Options{Profile: "default"}, "a:b#c")

	for location, complaint := range map[string]string{"s3://": "is not s3://", "s3://backups/a/../b": "prefix", "gs://backups": "cannot be at", "": "cannot be at"} {
		_, err := Open(location, Options{S3: S3Options{Endpoint: "http://127.0.0.1:1"}})
		expectError(t, err, complaint)
	}
	for _, endpoint := range []string{"127.0.0.1:1", "ftp://127.0.0.1:1", "http://127.0.0.1:1/backups", "http://a:b@127.0.0.1:1"} {
		_, err := Open(place, Options{S3: S3Options{Endpoint: endpoint}})
		expectError(t, err, "endpoint must be")
	}
}
