package cli

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// removing is an empty reader that removes a folder.
type removing string

func (dir removing) Read([]byte) (int, error) {
	_ = os.Remove(string(dir)) // the test fails if it stays
	return 0, io.EOF
}

func TestPage(t *testing.T) {
	data, model := twoSpikes(t, 10)
	content, err := os.ReadFile(data)
	require.NoError(t, err)
	for command, last := range map[string]string{"assess": model, "rank": "--ranks=1"} {
		dir := t.TempDir()
		path, link := filepath.Join(dir, "a page.html"), filepath.Join(t.TempDir(), "link.html")
		out := run(t, command, data, last, "--report", path, "--json")
		require.Equal(t, exitOK, out.status, out.stderr)
		assert.Contains(t, out.stdout, `a page.html"`)
		page, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Regexp(t, "<pre>sbtd "+command+" .* --report &#39;.*a page.html&#39; --json</pre>(?s).*Terracini v1.2.3,", string(page))

		require.NoError(t, os.Symlink(data, link))
		for refused, want := range map[string]string{"page.pdf": "ends in .html", link: "overwrite an input", filepath.Join(dir, "none", "p.html"): "p.html"} {
			out = run(t, command, data, last, "--report", refused)
			assert.Contains(t, out.stderr, want)
			assert.Empty(t, out.stdout, "the work was done")
		}

		require.NoError(t, os.Remove(path))
		out = runWith(t.Context(), io.MultiReader(removing(dir), bytes.NewReader(content)), command, "-", last, "--report", path)
		assert.Equal(t, exitFailure, out.status)
		assert.Contains(t, out.stderr, "a page.html")
		assert.Contains(t, out.stdout, "9.95%", "a page that fails does not cost the numbers")
		assert.NotContains(t, out.stdout, "Wrote")
	}
}
