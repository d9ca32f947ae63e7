package httpapi

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/loadflags"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
	"github.com/scand-db/scand/internal/frontend/session"
)

// maxUpload bounds a file as it is sent. It must also fit the limit on temporary files.
const maxUpload = 64 << 30

func (x *exchange) load(one *session.Session) error {
	table := x.request.PathValue("name")
	if err := types.ValidateName(table); err != nil {
		return errcode.New(errcode.BadRequest, "%w", err)
	}
	o, err := x.loadOptions()
	if err != nil {
		return err
	}
	body, err := x.body(maxUpload)
	if err != nil {
		return err
	}
	stats, created, err := one.Load(x.request.Context(), table, x.request.Header.Get("Idempotency-Key"), body, o)
	end := &done{Done: jsonwire.DoneOf(stats), Created: jsonwire.Describe(created)}
	end.Repeated = errors.Is(err, catalog.ErrRepeated)
	if err != nil && !end.Repeated {
		return err
	}
	x.reply(http.StatusOK, reply{Done: end})
	return nil
}

// loadOptions reads the URL's options as the flags of frontend load.
func (x *exchange) loadOptions() (o ingest.Options, _ error) {
	header := x.request.Header
	if strings.HasPrefix(header.Get("Content-Type"), "multipart/") {
		return o, errcode.New(errcode.BadRequest, "the body is the file itself, and not a form; with curl, use --data-binary @FILE")
	}
	// A load tells these by their first bytes.
	if encoding := header.Get("Content-Encoding"); !slices.Contains([]string{"", "identity", "gzip", "zstd"}, encoding) {
		x.status = http.StatusUnsupportedMediaType
		return o, errcode.New(errcode.BadRequest, "the body may be compressed with gzip or zstd, not %.40q", encoding)
	}
	flags := pflag.NewFlagSet("load", pflag.ContinueOnError)
	loadflags.Add(flags, &o)
	for name, values := range x.options {
		flag := flags.Lookup(strings.ReplaceAll(name, "_", "-"))
		if flag == nil {
			return o, errcode.New(errcode.BadRequest, "there is no option %.40q; the options are the flags of frontend load, except for rejects", name)
		}
		for _, value := range values {
			if value == "" {
				value = flag.NoOptDefVal
			}
			if err := flag.Value.Set(value); err != nil {
				return o, errcode.New(errcode.BadRequest, "the option %s: %w", name, err)
			}
		}
	}
	return o, nil
}
