package tensorio_test

import (
	"encoding/json"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// read takes the arguments of sbtd cond.
func read(t *testing.T, args []string) (*sbtd.Model, error) {
	var opts tensorio.Options
	switch args[0] {
	case "--factors":
		return tensorio.ReadFactors(args[1:], nil)
	case "--var":
		opts.Var = args[1]
	case "--ll1":
		for l := range strings.SplitSeq(args[1], ",") {
			n, err := strconv.Atoi(l)
			require.NoError(t, err)
			opts.LL1 = append(opts.LL1, n)
		}
	}
	return tensorio.ReadModel(args[len(args)-1], &opts)
}

func TestFilesOfOtherTools(t *testing.T) {
	t.Chdir("../../testdata/files")
	text, err := os.ReadFile("expected.json")
	require.NoError(t, err)
	var expected map[string]struct {
		Kappa float64
		Error []string
	}
	require.NoError(t, json.Unmarshal(text, &expected))
	require.NotEmpty(t, expected)
	for args, want := range expected {
		t.Run(args, func(t *testing.T) {
			m, err := read(t, strings.Fields(args))
			for _, word := range want.Error {
				require.Error(t, err)
				assert.Contains(t, strings.TrimPrefix(err.Error(), args), word)
			}
			if want.Error != nil {
				return
			}
			require.NoError(t, err)
			for _, b := range backend.Available() {
				res, err := sbtd.Condition(t.Context(), m, &sbtd.Options{Backend: b})
				require.NoError(t, err)
				assert.InEpsilon(t, want.Kappa, res.Kappa, sbtdtest.Tolerance(want.Kappa))
			}
		})
	}
}
