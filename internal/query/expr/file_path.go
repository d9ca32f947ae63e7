package expr

import (
	"bytes"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that take the path of a file or a URL apart.

func init() {
	ofPath := takes(varchar, varchar, varchar).lastOptional()
	ofName := takes(varchar, varchar, boolean, varchar)
	addFunctions("Paths", map[Op]*operator{
		"parse_path": {typing: takes(textList, varchar, varchar).lastOptional(), mode: nullAware, prepare: prepareParsePath,
			usage: "parse_path(path [, separator])", doc: "A LIST of the names in the path, after the root if it has one"},
		"parse_dirname": {typing: ofPath, mode: nullAware, prepare: cutsPath(firstFolder),
			usage: "parse_dirname(path [, separator])", doc: "The first folder, or the root"},
		"parse_dirpath": {typing: ofPath, mode: nullAware, prepare: cutsPath(allFolders),
			usage: "parse_dirpath(path [, separator])", doc: "All before the last separator"},
		"parse_filename": {typing: typing{least: 1, most: 3, result: ofName.allPresent}, mode: nullAware,
			rewrite: rewriteParseFilename(ofName), prepare: prepareParseFilename,
			usage: "parse_filename(path [, trim_extension] [, separator])", doc: "All after the last separator, and if asked before the last dot"},
	})
}

// separators reads the last argument. Like DuckDB, it takes any name that it does not know for 'both_slash'.
func (n *node) separators(row int) string {
	if last := n.arg(len(n.args) - 1); len(n.args) > 1 && !last.IsNull(row) {
		switch string(last.Text(row)) {
		case "forward_slash", "system":
			return "/"
		case "backslash":
			return `\`
		}
	}
	return `/\`
}

func prepareParsePath(n *node) {
	n.run = func() {
		n.inheritNulls(n.arg(0))
		n.fillText(func(dst []byte, row int) []byte {
			return appendTextList(dst, func(yield func([]byte) bool) {
				path, separators := n.arg(0).Text(row), n.separators(row)
				if bytes.IndexAny(path, separators) == 0 && !yield(path[:1]) {
					return
				}
				bytes.FieldsFuncSeq(path, func(r rune) bool { return bytes.ContainsRune([]byte(separators), r) })(yield)
			})
		})
	}
}

// cutsPath keeps as many bytes as length says.
func cutsPath(length func(path []byte, separators string) int) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.inheritNulls(n.arg(0))
			n.cutText(func(path []byte, row int) (int, int) { return 0, length(path, n.separators(row)) })
		}
	}
}

func firstFolder(path []byte, separators string) int {
	at := bytes.IndexAny(path, separators)
	if at == 0 {
		return 1
	}
	return max(at, 0)
}

func allFolders(path []byte, separators string) int {
	at := bytes.LastIndexAny(path, separators)
	if at == 0 && len(path) == 1 {
		return 1
	}
	return max(at, 0)
}

func rewriteParseFilename(t typing) rewriter {
	return func(op Op, args []*Expr) (*Expr, error) {
		if len(args) == 1 || len(args) == 2 && args[1].Type == varchar {
			args = slices.Insert(args, 1, Bool(false))
		}
		if len(args) == 2 {
			args = append(args, NewConst(varchar, types.TextValue("both_slash")))
		}
		if err := t.convert(args); err != nil {
			return nil, err
		}
		return apply(op, args...)
	}
}

func prepareParseFilename(n *node) {
	n.run = func() {
		n.inheritNulls(n.arg(0))
		n.cutText(func(path []byte, row int) (int, int) {
			from := bytes.LastIndexAny(path, n.separators(row)) + 1
			trims := !n.arg(1).IsNull(row) && n.arg(1).Ints[row] != 0
			if dot := bytes.LastIndexByte(path, '.'); trims && dot >= from {
				return from, dot
			}
			return from, len(path)
		})
	}
}
