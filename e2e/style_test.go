package e2e

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// isOneAction reports whether the statement before a condition only gets the values that
// the condition tests: a declaration, or the results of one call with an error among them.
func isOneAction(init ast.Stmt, condition ast.Node) bool {
	if init == nil {
		return true
	}
	assignment, ok := init.(*ast.AssignStmt)
	if !ok || assignment.Tok != token.DEFINE && (assignment.Tok != token.ASSIGN || len(assignment.Rhs) > 1) {
		return false
	}
	isTested := false
	ast.Inspect(condition, func(n ast.Node) bool {
		if used, ok := n.(*ast.Ident); ok {
			isStatus := assignment.Tok == token.DEFINE || slices.Contains([]string{"err", "ok", "failure"}, used.Name)
			isTested = isTested || isStatus && slices.ContainsFunc(assignment.Lhs, func(e ast.Expr) bool { return lastName(e) == used.Name })
		}
		return !isTested
	})
	return isTested
}

func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	default:
		return ""
	}
}

func TestNoConditionHidesAnotherAction(t *testing.T) {
	t.Parallel()
	files := token.NewFileSet()
	check := func(n ast.Node) bool {
		isPlain := true
		switch n := n.(type) {
		case *ast.IfStmt:
			isPlain = isOneAction(n.Init, n.Cond)
		case *ast.SwitchStmt:
			isPlain = isOneAction(n.Init, &ast.SwitchStmt{Tag: n.Tag, Body: n.Body})
		}
		if !isPlain {
			t.Errorf("%s: put the statement on the line before its condition", files.Position(n.Pos()))
		}
		return true
	}
	must(t, filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err == nil {
			ast.Inspect(file, check)
		}
		return err
	}))
}
