package storage

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"
)

const defaultEndpoint = "https://s3.amazonaws.com"

// S3Options come before the AWS_* variables, which stand in for those that are empty.
type S3Options struct {
	Endpoint, Region string
	// CredentialsFile has a section for each profile, as that of the AWS command line does.
	CredentialsFile, Profile string
	// Lease is how long a lock outlasts a killed process. It must be the same for all that share a store. Zero is a minute.
	Lease time.Duration
}

func (o S3Options) endpoint() (*url.URL, error) {
	text := cmp.Or(o.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), defaultEndpoint)
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/")+u.RawQuery != "" {
		// The text is left out, since it may have a password.
		return nil, errors.New("the S3 endpoint must be https://HOST[:PORT] or http://HOST[:PORT], and nothing more")
	}
	return u, nil
}

// region is empty if the server is to be asked.
func (o S3Options) region() string {
	return cmp.Or(o.Region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
}

// credentials takes only keys that are written down. The client's own providers are not used,
// since even the one for files runs programs and calls other hosts if a profile says so.
func (o S3Options) credentials() (*credentials.Credentials, error) {
	id, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
	switch {
	case o.CredentialsFile != "" || o.Profile != "" || id == "" && secret == "":
		return o.readProfile()
	case id == "" || secret == "":
		return nil, errors.New("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	default:
		return credentials.NewStaticV4(id, secret, os.Getenv("AWS_SESSION_TOKEN")), nil
	}
}

func (o S3Options) readProfile() (*credentials.Credentials, error) {
	const remedy = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or pass --s3-credentials FILE"
	path := cmp.Or(o.CredentialsFile, os.Getenv("AWS_SHARED_CREDENTIALS_FILE"))
	if path == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil, fmt.Errorf("there are no credentials for S3: %w; %s", err, remedy)
		}
		path = filepath.Join(home, ".aws", "credentials")
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("there are no credentials for S3: %w; %s", err, remedy)
	}
	file, err := ini.LoadSources(ini.LoadOptions{SpaceBeforeInlineComment: true}, text)
	if err != nil { // which would quote the line, and so perhaps a secret
		return nil, fmt.Errorf("%s must have only [PROFILE] and NAME = VALUE on its lines", path)
	}
	name := cmp.Or(o.Profile, os.Getenv("AWS_PROFILE"), "default")
	profile := file.Section(name)
	id, secret := profile.Key("aws_access_key_id").Value(), profile.Key("aws_secret_access_key").Value()
	if id == "" || secret == "" {
		return nil, fmt.Errorf("profile %q of %s needs aws_access_key_id and aws_secret_access_key", name, path)
	}
	return credentials.NewStaticV4(id, secret, profile.Key("aws_session_token").Value()), nil
}
