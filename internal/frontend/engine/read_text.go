package engine

import (
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/source"
)

func init() {
	for name, format := range map[string]source.NewFormat{
		"read_csv":            ingest.ReadCSV,
		"read_json":           ingest.ReadJSON,
		"read_ndjson":         ingest.InLines(ingest.ReadJSON),
		"read_json_objects":   ingest.ReadJSONObjects,
		"read_ndjson_objects": ingest.InLines(ingest.ReadJSONObjects),
	} {
		fileFormats[name], fileFormats[name+"_auto"] = format, format
	}
}
