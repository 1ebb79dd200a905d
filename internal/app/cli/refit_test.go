package cli

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sbtd/terracini/internal/format/value"
)

func TestAShellReadsAWordBack(t *testing.T) {
	bash, err := exec.LookPath("bash")
	if err != nil {
		t.Skip("it needs bash")
	}
	for _, text := range []string{"a.npy", "~it's κ", "-a\nb 5%d\\n'\"$x", "a\xff\t1", "a\n"} {
		word := shellWord(text)
		assert.Equal(t, value.Printable(word), word)
		got, err := exec.CommandContext(t.Context(), bash, "-c", "printf %s "+word).Output()
		assert.NoError(t, err)
		assert.Equal(t, text, string(got))
	}
}
