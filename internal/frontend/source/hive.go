package source

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// hiveOptions says what becomes of folders that are named as year=2026 is.
type hiveOptions struct {
	// Unless one of these is set, such folders are columns if all files have the same keys.
	on, off bool
	asText  bool
	types   []types.Column
}

func hiveOptionsOf(o *Options) hiveOptions {
	on, decided := o.Bool("hive_partitioning")
	infer, given := o.Bool("hive_types_autocast")
	h := hiveOptions{off: decided && !on, asText: given && !infer, types: o.Columns("hive_types")}
	for i, c := range h.types {
		h.types[i].Type = c.Type.InZone(o.Zone)
	}
	h.on = on || h.types != nil
	if h.on && h.off {
		o.Fail("the option hive_types needs hive_partitioning")
	}
	return h
}

func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

// partitionsOf returns the value of each key in the folders of a path.
func partitionsOf(path string) map[string]types.Value {
	found := map[string]types.Value{}
	folders := strings.Split(path, "/")
	for _, folder := range folders[:len(folders)-1] {
		key, text, _ := strings.Cut(folder, "=")
		if _, seen := found[key]; seen || key == "" || strings.Count(folder, "=") != 1 {
			continue
		}
		if text == "__HIVE_DEFAULT_PARTITION__" {
			found[key] = types.Value{Null: true}
			continue
		}
		if unescaped, err := url.PathUnescape(text); err == nil {
			text = unescaped
		}
		found[key] = types.TextValue(validText(text))
	}
	return found
}

func (f *files) addPartitions(h hiveOptions) error {
	if h.off {
		return nil
	}
	keys := slices.Sorted(maps.Keys(partitionsOf(f.list[0].Path)))
	texts := map[string][]types.Value{}
	for _, file := range f.list {
		partitions := partitionsOf(file.Path)
		if !slices.Equal(keys, slices.Sorted(maps.Keys(partitions))) {
			if !h.on {
				return nil
			}
			return fmt.Errorf("the folders of %s and of %s have different keys", f.list[0].Path, file.Path)
		}
		for key, text := range partitions {
			texts[key] = append(texts[key], text)
		}
	}
	for _, c := range h.types {
		if !slices.ContainsFunc(keys, func(key string) bool { return types.FoldName(key) == types.FoldName(c.Name) }) {
			return fmt.Errorf("the option hive_types names %q, which no folder has", c.Name)
		}
	}
	for _, key := range keys {
		c := types.Named(validText(key), types.Text)
		if at := types.FindColumn(h.types, key); at >= 0 {
			c.Type = h.types[at].Type
		} else if !h.asText {
			c.Type = partitionType(texts[key])
		}
		values, err := partitionValues(texts[key], c.Type)
		if err != nil {
			return fmt.Errorf("a folder of the key %s: %w", key, err)
		}
		f.set(c, values)
	}
	return nil
}

func isNullFolder(text types.Value) bool { return text.Null || strings.EqualFold(text.Text, "null") }

// partitionType returns the one type that each text looks like, or else VARCHAR.
func partitionType(texts []types.Value) types.Type {
	kinds := map[types.Kind]bool{}
	for _, text := range texts {
		if !isNullFolder(text) {
			kinds[kindOfText(text.Text)] = true
		}
	}
	if len(kinds) != 1 {
		return types.Of(types.Text)
	}
	return types.Of(slices.Collect(maps.Keys(kinds))[0])
}

func kindOfText(text string) types.Kind {
	parses := func(k types.Kind) bool {
		_, err := literal.Parse(types.Of(k), text)
		return err == nil
	}
	digits := strings.TrimPrefix(text, "-")
	switch {
	case parses(types.Date) && !strings.Contains(text, ":"):
		return types.Date
	case parses(types.Timestamp):
		return types.Timestamp
	case parses(types.BigInt) && strings.Trim(digits, "0123456789") == "" && (text[0] != '0' || text == "0"):
		return types.BigInt
	}
	return types.Text
}

func partitionValues(texts []types.Value, t types.Type) (values []types.Value, _ error) {
	for _, text := range texts {
		if t.Kind != types.Text && (isNullFolder(text) || text.Text == "") {
			text = types.Value{Null: true}
		}
		value, err := castConstant(expr.NewConst(types.Of(types.Text), text), t)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}
