package msgpack

import (
	"io"
	"reflect"

	"github.com/vmihailenco/msgpack/v5"
)

// Prepare has the library study T and the structs within it now. It would otherwise do so at
// their first message, for which a statement waits.
func Prepare[T any]() { prepare(reflect.TypeFor[T](), map[reflect.Type]bool{}) }

func prepare(t reflect.Type, seen map[reflect.Type]bool) {
	if seen[t] {
		return
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array:
		prepare(t.Elem(), seen)
	case reflect.Struct:
		_ = msgpack.NewEncoder(io.Discard).EncodeValue(reflect.New(t).Elem()) // a real message would report it
		for field := range t.Fields() {
			if field.IsExported() {
				prepare(field.Type, seen)
			}
		}
	default:
	}
}
