package storage

import (
	"cmp"
	"context"
	"crypto/md5" //nolint:gosec // S3 checks a transfer by it
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"golang.org/x/sync/errgroup"
)

const (
	// downloadAttempts is for a transfer that breaks off. The client itself repeats a request that gets no answer.
	downloadAttempts = 3
	// removalsAtOnce hides the latency of a request for each file.
	removalsAtOnce = 16
)

// bucket is the objects below a prefix. Each goes up in one request, so that a kill leaves no parts behind.
type bucket struct {
	Options
	client minio.Core
	name   string
	prefix string // empty, or with a slash at its end
	lease  *lease // nil unless it is locked
}

func openBucket(location string, o Options) (Store, error) {
	name, prefix, _ := strings.Cut(strings.TrimPrefix(location, s3Scheme), "/")
	if err := s3utils.CheckValidBucketName(name); err != nil {
		return nil, fmt.Errorf("%q is not s3://BUCKET/PREFIX: %w", location, err)
	}
	prefix = strings.TrimRight(prefix, "/")
	if prefix != "" {
		if !fs.ValidPath(prefix) || prefix == "." {
			return nil, fmt.Errorf("the prefix of %q must be UTF-8, and have no part that is empty or is one or two dots", location)
		}
		prefix += "/"
	}
	endpoint, err := o.S3.endpoint()
	if err != nil {
		return nil, err
	}
	keys, err := o.S3.credentials()
	if err != nil {
		return nil, err
	}
	client, err := minio.New(endpoint.Host, &minio.Options{Creds: keys, Secure: endpoint.Scheme == "https", Region: o.S3.region()})
	if err != nil {
		return nil, fmt.Errorf("the S3 endpoint %s: %w", endpoint, err)
	}
	return &bucket{Options: o, client: minio.Core{Client: client}, name: name, prefix: prefix}, nil
}

func (b *bucket) Path(name string) string {
	return strings.TrimSuffix(s3Scheme+b.name+"/"+b.prefix+name, "/")
}

// explain names the object, and gives the error the kind that a file system would.
func (b *bucket) explain(action, name string, err error) error {
	if err == nil {
		return nil
	}
	switch code := minio.ToErrorResponse(err).Code; code {
	case minio.NoSuchKey:
		err = fs.ErrNotExist
	case minio.AccessDenied:
		err = fmt.Errorf("%w (%w)", fs.ErrPermission, err)
	case "":
	default:
		err = fmt.Errorf("%s: %w", code, err)
	}
	return &fs.PathError{Op: action, Path: b.Path(name), Err: err}
}

func (b *bucket) objects(ctx context.Context, prefix string) iter.Seq[minio.ObjectInfo] {
	return b.client.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: b.prefix + prefix, Recursive: true})
}

func (b *bucket) List(ctx context.Context, prefix string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for o := range b.objects(ctx, prefix) {
			if o.Err != nil {
				yield(Entry{}, b.explain("list", prefix, o.Err))
				return
			}
			isFolder := strings.HasSuffix(o.Key, "/") // as consoles make them
			if !isFolder && !yield(Entry{Name: strings.TrimPrefix(o.Key, b.prefix), Size: o.Size, Modified: o.LastModified}, nil) {
				return
			}
		}
		if ctx.Err() != nil { // the client then ends a list early, without a word
			yield(Entry{}, context.Cause(ctx))
		}
	}
}

func (b *bucket) Open(ctx context.Context, name string) (*File, error) {
	for attempt := 1; ; attempt++ {
		body, _, _, err := b.client.GetObject(ctx, b.name, b.prefix+name, minio.GetObjectOptions{})
		if err != nil {
			return nil, b.explain("open", name, err)
		}
		file, err := b.spool(name, func(w io.Writer) (int64, error) { return io.Copy(w, body) })
		_ = body.Close() // all is read, or the transfer has failed
		if err == nil || attempt == downloadAttempts || ctx.Err() != nil {
			return file, b.explain("read", name, err)
		}
	}
}

// Put sends checksums with the bytes, so that the server stores what was checked or nothing.
func (b *bucket) Put(ctx context.Context, name string, content io.WriterTo, check func(*File) error) error {
	file, err := b.spool(name, content.WriteTo)
	if err != nil {
		return err
	}
	defer file.Close()
	if check != nil {
		if err := check(file); err != nil {
			return err
		}
	}
	if err := b.lease.confirm(ctx); err != nil {
		return err
	}
	return b.upload(ctx, name, file.Reader())
}

func (b *bucket) upload(ctx context.Context, name string, content *io.SectionReader) error {
	short, long := md5.New(), sha256.New() //nolint:gosec // see the import
	if _, err := io.Copy(io.MultiWriter(short, long), io.NewSectionReader(content, 0, content.Size())); err != nil {
		return err
	}
	// The option turns off only the signing in chunks, which not every server can read.
	_, err := b.client.PutObject(ctx, b.name, b.prefix+name, content, content.Size(),
		base64.StdEncoding.EncodeToString(short.Sum(nil)), hex.EncodeToString(long.Sum(nil)), minio.PutObjectOptions{DisableContentSha256: true})
	return b.explain("write", name, err)
}

func (b *bucket) Remove(ctx context.Context, names []string) error {
	for batch := range slices.Chunk(names, removalsAtOnce) {
		if err := b.lease.confirm(ctx); err != nil {
			return err
		}
		if err := b.removeLeased(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// removeLeased gives up when the lease ends, since the next holder may then count on the files.
func (b *bucket) removeLeased(ctx context.Context, names []string) error {
	if b.lease != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, b.lease.end())
		defer cancel()
	}
	var removing errgroup.Group
	for _, name := range names {
		removing.Go(func() error { return b.remove(ctx, name) })
	}
	return removing.Wait()
}

func (b *bucket) remove(ctx context.Context, name string) error {
	return unlessMissing(b.explain("remove", name, b.client.RemoveObject(ctx, b.name, b.prefix+name, minio.RemoveObjectOptions{})))
}

func (b *bucket) Lock(ctx context.Context) (err error) {
	b.lease, err = takeLease(ctx, b, cmp.Or(b.S3.Lease, defaultLease))
	return err
}

func (b *bucket) Close() {
	if b.lease != nil {
		b.lease.release()
	}
}
