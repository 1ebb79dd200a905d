package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
)

func TestCompletions(t *testing.T) {
	const (
		files       = cobra.ShellCompDirectiveDefault
		directories = cobra.ShellCompDirectiveFilterDirs
		noFiles     = cobra.ShellCompDirectiveNoFileComp
	)
	backends := "gonum"
	if _, err := backend.ByName("openblas"); err == nil {
		backends += " openblas"
	}
	for _, c := range []struct {
		line, want string
		directive  cobra.ShellCompDirective
	}{
		{"co", "compare completion compress cond", noFiles},
		{"help ex", "experiment", noFiles},
		{"completion ", "bash zsh fish powershell", noFiles},
		{"cond --max", "--max-file-size --max-memory", noFiles},
		{"cond --method ", "auto direct compressed gram iterative", noFiles},
		{"cond a.json --method=g", "gram", noFiles},
		{"cond --backend ", backends, noFiles},
		{"info --backend ", backends, noFiles},
		{"cond --decimal ", "comma point", noFiles},
		{"cond --shard ", "auto", noFiles},
		{"experiment --shard ", "auto", noFiles},
		{"cond --shard auto --me", "--method", noFiles},
		{"cond --header=", "no yes", noFiles},
		{"compare --transpose=y", "yes", noFiles},
		{"fit --model ", "cp: ll1: btd: tt:", noFiles | cobra.ShellCompDirectiveNoSpace},
		{"cond a.json b.json ", "", files},
		{"cond --header ", "", files},
		{"compare a.json ", "", files},
		{"compare a.json b.json ", "", noFiles},
		{"assess x.npy ", "", files},
		{"assess --plot ", "", files},
		{"rank --report ", "", files},
		{"assess --nonnegative ", "all", noFiles},
		{"assess --samples ", "", noFiles},
		{"fit ", "", files},
		{"fit s1.csv ", "", files},
		{"rank s1.csv ", "", files},
		{"compress s1.csv ", "", files},
		{"rank -o ", "", directories},
		{"fit x.npy --init ", "", files},
		{"fit x.npy -o ", "", files},
		{"compress ", "", files},
		{"compress --output ", "", files},
		{"experiment -o ", "", directories},
		{"experiment ", "", noFiles},
		{"info ", "", noFiles},
		{"cond --jobs ", "", noFiles},
		{"cond --max-memory ", "", noFiles},
		{"cond --var ", "", noFiles},
		{"fit --seed ", "", noFiles},
		{"compress --tol ", "", noFiles},
		{"experiment --trials ", "", noFiles},
	} {
		t.Run(c.line, func(t *testing.T) {
			out := run(t, strings.Split("__complete "+c.line, " ")...)
			require.Equal(t, exitOK, out.status)
			require.NotContains(t, out.stderr, "Error")
			var got []string
			for line := range strings.Lines(out.stdout) {
				got = append(got, strings.Fields(line)[0])
			}
			assert.Equal(t, strings.Fields(fmt.Sprintf("%s :%d", c.want, c.directive)), got)
		})
	}
}

func TestCompletionsWithoutDescriptions(t *testing.T) {
	assert.Equal(t, "gram\n:4\n", run(t, "__completeNoDesc", "cond", "--method", "g").stdout)
}

func TestCompletionScripts(t *testing.T) {
	for shell, registration := range map[string]string{
		"bash":       "-F __start_sbtd sbtd",
		"zsh":        "#compdef sbtd",
		"fish":       "__fish_complete_directories",
		"powershell": "Register-ArgumentCompleter",
	} {
		out := run(t, "completion", shell)
		require.Equal(t, exitOK, out.status, out.stderr)
		assert.Contains(t, out.stdout, registration)
	}
	for _, line := range []string{"completion", "completion tcsh", "completion bash zsh"} {
		out := run(t, strings.Fields(line)...)
		assert.Equal(t, exitUsage, out.status, line)
		assert.Empty(t, out.stdout, line)
	}
}
