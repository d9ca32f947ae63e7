package natshost

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/nats-io/nats-server/v2/server"
)

// DropIndex makes the next server on dir check each message of a stream as it starts, as
// it does after a crash, and cut the stream off at a bad checksum. With its index it would
// trust a damaged file: then it can add nothing to the stream, and one wrong bit in a
// sequence number makes it allocate until the machine has no memory left.
func DropIndex(dir, stream string) error {
	indexes, err := fs.Glob(os.DirFS(dir), path.Join(server.JetStreamStoreDir, "*", "streams", stream, "msgs", "index.db"))
	for _, index := range indexes {
		err = errors.Join(err, os.Remove(filepath.Join(dir, index)))
	}
	return err
}
