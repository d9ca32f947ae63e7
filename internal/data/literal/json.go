package literal

import (
	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func init() { forms[types.JSON] = form{appendJSONText, formatText} }

// appendJSONText keeps the very text, once it is checked.
func appendJSONText(v *vector.Vector, text []byte, exact bool) error {
	if err := jsontext.Check(text); err != nil {
		return mismatch(text, v.Type, err.Error())
	}
	return appendText(v, text, exact)
}
