package cli

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/backend"
)

const (
	// orthogonal has orthogonal terms of norms 3 and 4, so the tensor has norm 5.
	orthogonal = `{"format":"sbtd","version":1,"terms":[{"kind":"cp","weights":[3,4],
		"factors":[[[1,0],[0,1]],[[1,0],[0,1]],[[1,0],[0,1]]]}]}`
	// sharedVector has terms 0 and 2 with one vector in common, and term 1
	// orthogonal to both in every mode.
	sharedVector = `{"format":"sbtd","version":1,"terms":[{"kind":"cp",
		"factors":[[[1,0,1],[0,1,0]],[[1,0,0],[0,1,0],[0,0,1]],[[1,0,0],[0,1,0],[0,0,1]]]}]}`
	// closePair has terms 1 and 2 at a small angle, and term 0 orthogonal to both.
	closePair = `{"format":"sbtd","version":1,"terms":[{"kind":"cp",
		"factors":[[[1,0,0],[0,9,9],[0,1,-1]],[[1,0,0],[0,9,9],[0,1,-1]],[[1,0,0],[0,9,9],[0,1,-1]]]}]}`
)

func condOf(t *testing.T, model string, flags ...string) string {
	out := runWith(t.Context(), strings.NewReader(model), append([]string{"cond", "-"}, flags...)...)
	require.Equal(t, exitOK, out.status, out.stderr)
	return out.stdout
}

func TestTermReferenceValues(t *testing.T) {
	text, err := os.ReadFile(cases + "expected.json")
	require.NoError(t, err)
	var expected map[string]decoded
	require.NoError(t, json.Unmarshal(text, &expected))
	require.NotEmpty(t, expected["cp-order3.json"].TermKappa)

	for name, want := range expected {
		if want.TermKappa == nil {
			continue
		}
		for _, b := range backend.Available() {
			t.Run(name+"/"+b.Info().Name, func(t *testing.T) {
				out := run(t, "cond", cases+name, "--terms", "--json", "--backend", b.Info().Name)
				require.Equal(t, exitOK, out.status, out.stderr)
				var got decoded
				require.NoError(t, json.Unmarshal([]byte(out.stdout), &got))
				require.Len(t, got.TermKappa, len(want.TermKappa))
				for r, kappa := range want.TermKappa {
					if math.IsInf(float64(kappa), 1) {
						assert.Equal(t, kappa, got.TermKappa[r])
					} else {
						assert.InEpsilon(t, float64(kappa), float64(got.TermKappa[r]), 1e-8+10*0x1p-52*float64(kappa))
					}
				}
				assert.InDelta(t, 1, floats.Sum(got.TermShare), 1e-8)
				assert.Nil(t, got.Noise)
				assert.Nil(t, got.TermError)
			})
		}
	}
}

func TestNoise(t *testing.T) {
	assert.Regexp(t, `(?s)worst case.*sbtd assess`, condOf(t, orthogonal, "--noise", "0.01"))
	assert.NotContains(t, condOf(t, orthogonal, "--terms"), "worst case")
	var got decoded
	require.NoError(t, json.Unmarshal([]byte(condOf(t, orthogonal, "--noise", "0.01", "--json")), &got))
	require.NotNil(t, got.Noise)
	assert.Equal(t, 0.01, *got.Noise)
	assert.InEpsilonSlice(t, []float64{0.05 / 3, 0.05 / 4}, []float64{float64(got.TermError[0]), float64(got.TermError[1])}, 1e-8)

	assert.Contains(t, condOf(t, sharedVector, "--noise", "0", "--json"), `"noise":0,"term_error":["inf",0,"inf"]`)
	assert.Regexp(t, `worst error at 1% noise\n +0 .* 1\.67%\n +1 .* 1\.25%\n`, condOf(t, orthogonal, "--noise", "0.01"))
}

func TestTradeOff(t *testing.T) {
	assert.Contains(t, condOf(t, orthogonal, "--terms"), "No terms trade off")
	assert.Contains(t, condOf(t, closePair, "--terms"), "Terms 1 and 2 trade off against each other in the worst direction")
	assert.Contains(t, condOf(t, sharedVector, "--terms"), "Terms 0 and 2 trade off against each other without changing")
	assert.NotContains(t, condOf(t, closePair), "trade off")
}
