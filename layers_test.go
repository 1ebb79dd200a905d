package terracini_test

import (
	"go/build/constraint"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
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

// uses is the table of docs/architecture.md: what each folder may import beside itself.
// The backends run on the two packages of linalg that need nothing but kernels.
var uses = map[string][]string{
	"cmd":                {"internal/app"},
	"internal/chart":     {"sbtd", "sbtd/tensorio", "internal/format"},
	"sbtd/report":        {"sbtd", "sbtd/tensorio", "internal/chart", "internal/format", "internal/system/version", "backend", "kernels"},
	"bindings":           {"sbtd/report", "sbtd/tensorio", "sbtd", "internal/system", "backend", "kernels"},
	"internal/app":       {"sbtd/report", "sbtd/tensorio", "sbtd", "internal/chart", "internal/format", "internal/system", "backend", "kernels"},
	"internal/benchmark": {"internal/sbtdtest", "sbtd", "backend", "lapack", "kernels"},
	"internal/sbtdtest":  {"sbtd", "kernels"},
	"sbtd/tensorio":      {"sbtd", "internal/format", "internal/system", "kernels"},
	"internal/format":    {"internal/system", "kernels"},
	"sbtd":               {"internal/solve", "internal/geometry", "internal/linalg", "internal/system", "backend", "kernels"},
	"internal/solve":     {"internal/geometry", "internal/linalg", "internal/system", "backend", "kernels"},
	"internal/geometry":  {"internal/linalg", "backend", "kernels"},
	"internal/linalg":    {"internal/system/memory", "internal/system/relay", "internal/system/workers", "backend", "kernels"},
	"internal/system":    {"backend"},
	"backend":            {"lapack", "internal/system/memory", "internal/linalg/simd", "internal/linalg/blasthreads", "kernels"},
	"lapack":             {"internal/linalg/simd", "internal/linalg/blasthreads", "kernels"},
	"internal/lockstep":  {},
	"kernels":            {},
}

// folderOf returns the longest key of uses that holds the package in dir.
func folderOf(dir string) string {
	for ; dir != "."; dir = path.Dir(dir) {
		if _, listed := uses[dir]; listed {
			return dir
		}
	}
	return ""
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

func TestImportsFollowTheFolders(t *testing.T) {
	for _, file := range sourceFiles(t) {
		own := folderOf(file.dir)
		require.NotEmpty(t, own, "%s has no row in the table", file.dir)
		for _, imported := range file.imports {
			if dir, ours := strings.CutPrefix(imported, module); ours {
				allowed := folderOf(dir) == own || slices.Contains(uses[own], folderOf(dir)) || slices.Contains(uses[own], dir)
				assert.True(t, allowed, "%s imports %s", file.name, dir)
			}
		}
	}
}

func TestTheArchitectureListsEveryPackage(t *testing.T) {
	page, err := os.ReadFile("docs/architecture.md")
	require.NoError(t, err)
	for _, file := range sourceFiles(t) {
		name := "`" + strings.TrimPrefix(file.dir, "internal/") + "`"
		assert.True(t, strings.Contains(string(page), name), "%s is missing", name)
	}
}

func TestCgoAndBuildTagsStayInTheirPackages(t *testing.T) {
	for _, file := range sourceFiles(t) {
		if slices.Contains([]string{"backend", "lapack", "bindings/c", "internal/benchmark", "internal/format/hdf5"}, file.dir) {
			continue
		}
		assert.False(t, file.tagged, "%s has a build tag", file.name)
		for _, imported := range file.imports {
			assert.False(t, imported == "C" || strings.HasPrefix(imported, "gonum.org/v1/netlib"), "%s imports %s", file.name, imported)
		}
	}
}

func TestTheLibraryNeedsOnlyGonumAndSys(t *testing.T) {
	for _, file := range sourceFiles(t) {
		if slices.Contains([]string{"cmd", "internal/app", "internal/benchmark", "internal/sbtdtest", "sbtd/tensorio", "internal/format"}, folderOf(file.dir)) {
			continue
		}
		for _, imported := range file.imports {
			host, _, _ := strings.Cut(imported, "/")
			allowed := !strings.Contains(host, ".") || slices.ContainsFunc([]string{module, "gonum.org/v1/gonum/", "gonum.org/v1/netlib/", "golang.org/x/sys/"},
				func(prefix string) bool { return strings.HasPrefix(imported, prefix) })
			assert.True(t, allowed, "%s imports %s", file.name, imported)
		}
	}
}
