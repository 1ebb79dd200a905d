package terracini_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheLibraryNamesNoFlag(t *testing.T) {
	flagOrCommand := regexp.MustCompile(`(^|[^-\w])(--[a-z]|-o\b)|\bsbtd (cond|fit|compress|compare|experiment|info)\b`)
	for _, file := range sourceFiles(t) {
		if folder := folderOf(file.dir); folder == "cmd" || folder == "internal/app" || folder == "sbtd/report" { // which speaks its caller's language
			continue
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file.name, nil, 0)
		require.NoError(t, err)
		for node := range ast.Preorder(parsed) {
			if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				assert.NotRegexp(t, flagOrCommand, literal.Value, file.name)
			}
		}
	}
}
