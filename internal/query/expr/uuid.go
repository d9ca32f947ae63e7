package expr

import (
	"encoding/binary"
	"errors"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

var uuid = types.Of(types.UUID)

func init() {
	castRules = append(castRules, castsUUID)
	addFunctions("UUIDs", map[Op]*operator{
		"uuid_extract_version": {typing: takes(types.Of(types.UInteger), uuid), prepare: prepareUUIDVersion,
			usage: "uuid_extract_version(uuid)", doc: "The version, such as 4 or 7"},
		"uuid_extract_timestamp": {typing: takes(types.Of(types.TimestampTZ), uuid), prepare: prepareUUIDTimestamp,
			usage: "uuid_extract_timestamp(uuid)", doc: "When a UUID of version 7 was made, as a TIMESTAMPTZ. Any other version is an error"},
	})
}

func castsUUID(from, to types.Type) conversion {
	switch {
	case from == uuid && to == blob:
		return func(n *node) func(*vector.Vector) { return n.uuidsToBlobs }
	case from == blob && to == uuid:
		return func(n *node) func(*vector.Vector) { return n.blobsToUUIDs }
	}
	return nil
}

func (n *node) uuidsToBlobs(v *vector.Vector) {
	n.fillText(func(dst []byte, row int) []byte {
		id := literal.UUIDBytes(v.Int128(row))
		return append(dst, id[:]...)
	})
}

var (
	errUUIDSize    = errors.New("a UUID has 16 bytes")
	errUUIDVersion = errors.New("only a UUID of version 7 has a timestamp")
)

func (n *node) blobsToUUIDs(v *vector.Vector) {
	n.fillChecked(func(row int) (int128.Int, error) {
		if len(v.Text(row)) != 16 {
			return int128.Int{}, errUUIDSize
		}
		return literal.UUIDValue([16]byte(v.Text(row))), nil
	})
}

func uuidVersion(id [16]byte) int64 { return int64(id[6] >> 4) }

func prepareUUIDVersion(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = uuidVersion(literal.UUIDBytes(n.arg(0).Int128(row)))
		}
	}
}

func prepareUUIDTimestamp(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			id := literal.UUIDBytes(n.arg(0).Int128(row))
			if uuidVersion(id) != 7 {
				return int128.Int{}, errUUIDVersion
			}
			millis := int64(binary.BigEndian.Uint64(id[:]) >> 16)
			return int128.From(millis * 1000), nil
		})
	}
}
