package terracini_test

import (
	"go/build/constraint"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/go-sbtd/terracini/"

// layers is the table of docs/architecture.md. A package imports from its own row and
// from those below.
var layers = [][]string{
	{"cmd/sbtd", "internal/dist"},
	{"internal/cli", "internal/experiment", "internal/shard", "internal/sbtdtest"},
	{"sbtd/tensorio"},
	internal("atomicfile delimited layout matfile modeljson npy plaintext schema stored tns"),
	{"sbtd"},
	internal("algebraic assignment distance fit kappa manifold memory parallel spectrum sthosvd terracini work"),
	{"backend"},
	{"lapack"},
	internal("simd threads"),
	{"kernels"},
}

func internal(names string) (dirs []string) {
	for _, name := range strings.Fields(names) {
		dirs = append(dirs, "internal/"+name)
	}
	return dirs
}

func layerOf(dir string) int {
	return slices.IndexFunc(layers, func(row []string) bool { return slices.Contains(row, dir) })
}

// sourceFile is a Go file of any build, other than a test.
type sourceFile struct {
	name, dir string
	imports   []string
	tagged    bool
}

func sourceFiles(t *testing.T) (files []sourceFile) {
	require.NoError(t, filepath.WalkDir(".", func(name string, _ fs.DirEntry, err error) error {
		if name = filepath.ToSlash(name); err != nil || name[0] == '.' || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly|parser.ParseComments)
		require.NoError(t, err)
		file := sourceFile{name: name, dir: path.Dir(name)}
		for _, spec := range parsed.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			require.NoError(t, err)
			file.imports = append(file.imports, imported)
		}
		for _, group := range parsed.Comments {
			for _, comment := range group.List {
				file.tagged = file.tagged || constraint.IsGoBuild(comment.Text)
			}
		}
		files = append(files, file)
		return nil
	}))
	require.NotEmpty(t, files)
	return files
}

func TestImportsPointDown(t *testing.T) {
	for _, file := range sourceFiles(t) {
		own := layerOf(file.dir)
		require.NotEqual(t, -1, own, "%s has no row in the table", file.dir)
		for _, imported := range file.imports {
			if dir, ours := strings.CutPrefix(imported, module); ours {
				assert.GreaterOrEqual(t, layerOf(dir), own, "%s imports %s", file.name, dir)
				assert.NotEqual(t, "internal/sbtdtest", dir, file.name)
			}
		}
	}
}

func TestCgoAndBuildTagsStayInTheBackends(t *testing.T) {
	for _, file := range sourceFiles(t) {
		if file.dir == "backend" || file.dir == "lapack" {
			continue
		}
		assert.False(t, file.tagged, "%s has a build tag", file.name)
		for _, imported := range file.imports {
			assert.False(t, imported == "C" || strings.HasPrefix(imported, "gonum.org/v1/netlib"), "%s imports %s", file.name, imported)
		}
	}
}

func TestTheLibraryNeedsOnlyGonum(t *testing.T) {
	for _, file := range sourceFiles(t) {
		if layerOf(file.dir) < layerOf("sbtd") {
			continue
		}
		for _, imported := range file.imports {
			host, _, _ := strings.Cut(imported, "/")
			allowed := !strings.Contains(host, ".") || slices.ContainsFunc([]string{module, "gonum.org/v1/gonum/", "gonum.org/v1/netlib/"},
				func(prefix string) bool { return strings.HasPrefix(imported, prefix) })
			assert.True(t, allowed, "%s imports %s", file.name, imported)
		}
	}
}
