package cli

import (
	"context"
	"encoding/json"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/sbtd"
)

const (
	cases = "../../../testdata/cases/"
	sugar = "../../../examples/real-sugar-cp3.json"
)

type outcome struct {
	status         int
	stdout, stderr string
}

func runWith(ctx context.Context, stdin io.Reader, args ...string) outcome {
	var stdout, stderr strings.Builder
	status := Run(ctx, "v1.2.3", args, stdin, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func run(t *testing.T, args ...string) outcome {
	return runWith(t.Context(), strings.NewReader(""), args...)
}

// decoded has the keys that the tests read, of any command.
type decoded struct {
	File, Reference, Other, Output, Backend, Plot, Withheld, Verdict string
	Method                                                           sbtd.Method
	Status                                                           sbtd.Status
	Stop                                                             sbtd.Stop
	Converged                                                        bool
	Kappa, Bound                                                     extended
	KappaObserved                                                    *extended `json:"kappa_observed"`
	SigmaMin                                                         float64   `json:"sigma_min"`
	RelError                                                         float64   `json:"rel_error"`
	ForwardError                                                     float64   `json:"forward_error"`
	Residual, Seconds                                                float64
	Missing, Entries, Starts, Reached, Iterations                    int
	Dims, Ranks, Permutation, Negligible, Nonnegative, Diverging     []int
	CompressedDims                                                   []int      `json:"compressed_dims"`
	TermKappa                                                        []extended `json:"term_kappa"`
	TermError                                                        []extended `json:"term_error"`
	TermShare                                                        []float64  `json:"term_share"`
	DOF, Held                                                        int
	NoiseSD                                                          float64  `json:"noise_sd"`
	KappaFit                                                         extended `json:"kappa_fit"`
	Influence                                                        []float64
	TermSE                                                           []float64     `json:"term_se"`
	FactorSE                                                         [][][]float64 `json:"factor_se"`
	JackknifeSE                                                      [][][]float64 `json:"jackknife_se"`
	Lower, Upper                                                     [][][]float64
	HalfCongruence                                                   []float64 `json:"half_congruence"`
	Noise                                                            *float64
}

// extended is a number that JSON may give as "inf".
type extended float64

func (x *extended) UnmarshalJSON(text []byte) error {
	if string(text) == `"inf"` {
		*x = extended(math.Inf(1))
		return nil
	}
	return json.Unmarshal(text, (*float64)(x))
}

func TestReferenceValues(t *testing.T) {
	text, err := os.ReadFile(cases + "expected.json")
	require.NoError(t, err)
	var expected map[string]struct {
		Kappa extended
		Error []string
	}
	require.NoError(t, json.Unmarshal(text, &expected))
	require.NotEmpty(t, expected)

	for name, want := range expected {
		methods := []string{"auto", "compressed", "direct"}
		if strings.HasPrefix(name, "real-") || strings.Contains(name, "-tall") {
			methods = methods[:2] // too large at full size
		}
		if want.Kappa <= 1e3 { // beyond it, these two may decline
			methods = append(methods, "gram", "iterative")
		}
		for _, method := range methods {
			for _, b := range backend.Available() {
				t.Run(name+"/"+method+"/"+b.Info().Name, func(t *testing.T) {
					out := run(t, "cond", "--method", method, cases+name, "--backend", b.Info().Name, "--json")
					if want.Error != nil {
						require.Equal(t, exitFailure, out.status)
						assert.Empty(t, out.stdout)
						_, cause, named := strings.Cut(out.stderr, name)
						require.True(t, named, out.stderr)
						for _, word := range want.Error {
							assert.Contains(t, cause, word)
						}
						return
					}
					require.Equal(t, exitOK, out.status, out.stderr)
					var got decoded
					require.NoError(t, json.Unmarshal([]byte(out.stdout), &got))
					assert.Equal(t, b.Info().Name, got.Backend)
					if method != "auto" {
						assert.Equal(t, method, got.Method.String())
					}
					if kappa := float64(want.Kappa); math.IsInf(kappa, 1) {
						assert.Equal(t, want.Kappa, got.Kappa)
					} else {
						promised := 1e-8 + 10*0x1p-52*kappa
						assert.InEpsilon(t, kappa, float64(got.Kappa), promised)
						assert.InEpsilon(t, 1/kappa, got.SigmaMin, promised)
					}
				})
			}
		}
	}
}

func TestCondJSONFromStandardInput(t *testing.T) {
	text, err := os.ReadFile(sugar)
	require.NoError(t, err)
	out := runWith(t.Context(), strings.NewReader(string(text)), "cond", "-", "--json", "--method=compressed")
	require.Equal(t, exitOK, out.status, out.stderr)
	assert.Regexp(t, `^\{"file":"-","kappa":20\.2158099\d*,"sigma_min":0\.049\d*,"method":"compressed","backend":"\w+",`+
		`"dims":\[268,53,7\],"compressed_dims":\[3,3,3\],"seconds":[-.e\d]+\}\n$`, out.stdout)
}

func TestCondText(t *testing.T) {
	for path, phrases := range map[string][]string{
		sugar:                            {"κ = 20.21580994\n", "Well conditioned", "20.2·δ", "0.49%", "3 terms in 268×53×7"},
		cases + "cp-diverging-1e1.json":  {"Sensitive"},
		cases + "btd-diverging-1e4.json": {"κ = 1.46e+11\n", "Ill-conditioned"},
		cases + "cp-shared-vector.json":  {"κ = inf\n", "Ill-posed", "share vectors"},
		cases + "cp-matrix.json":         {"Ill-posed", "a matrix"},
		cases + "cp-too-many-terms.json": {"Ill-posed", "free parameters"},
	} {
		out := run(t, "cond", path)
		require.Equal(t, exitOK, out.status, out.stderr)
		for _, phrase := range phrases {
			assert.Contains(t, out.stdout, phrase)
		}
	}
}

func TestCondGoesOnPastBadFiles(t *testing.T) {
	out := run(t, "cond", "--json", "absent.json", sugar, "-", cases+"cp-order3.json")
	assert.Equal(t, exitFailure, out.status)
	assert.Equal(t, 2, strings.Count(out.stdout, "\n"))
	assert.Regexp(t, `^sbtd: absent\.json: .*\nsbtd: standard input: the file is empty.*\nsbtd: 2 of 4 files failed\n$`, out.stderr)
}

func TestJobsKeepOrder(t *testing.T) {
	paths := slices.Repeat([]string{sugar, cases + "cp-order3.json", cases + "cp-one-term.json"}, 10)
	kappas := []float64{20.21580994, 2.145359315, 1}
	for _, jobs := range []string{"0", "1", "4", "1000000"} {
		out := run(t, append([]string{"cond", "--json", "--jobs", jobs, "absent.json"}, paths...)...)
		assert.Equal(t, exitFailure, out.status)
		assert.Regexp(t, `^sbtd: absent\.json: .*\nsbtd: 1 of 31 files failed\n$`, out.stderr)
		lines := slices.Collect(strings.Lines(out.stdout))
		require.Len(t, lines, len(paths))
		for i, line := range lines {
			var got decoded
			require.NoError(t, json.Unmarshal([]byte(line), &got))
			assert.Equal(t, paths[i], got.File)
			assert.InEpsilon(t, kappas[i%len(kappas)], float64(got.Kappa), 1e-8)
		}
	}
}

func TestJobsGiveALargeModelTheWholeLimit(t *testing.T) {
	const files = 200 // which leaves each worker 5 kB
	paths := slices.Repeat([]string{cases + "cp-order3.json"}, files)
	flags := []string{"cond", "--json", "--method=direct", "--jobs=200"}
	require.Equal(t, exitFailure, run(t, append(flags, "--max-memory=5kB", paths[0])...).status)
	out := run(t, slices.Concat(flags, []string{"--max-memory=1MB"}, paths)...)
	require.Equal(t, exitOK, out.status, out.stderr)
	assert.Equal(t, files, strings.Count(out.stdout, "\n"))
}

func TestMaxMemory(t *testing.T) {
	out := run(t, "cond", sugar, "--method", "direct", "--max-memory", "100kB")
	assert.Equal(t, exitFailure, out.status)
	assert.Contains(t, out.stderr, "--max-memory")

	for text, want := range map[string]int64{"500MB": 500e6, "2GiB": 2 << 30, "1.5 gb": 1.5e9, "4096": 4096} {
		got, err := parseSize(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, text := range []string{"", "0", "-1GB", "1,5GB", "lots", "9EiB"} {
		_, err := parseSize(text)
		assert.Error(t, err, text)
	}
}

func TestBadUsage(t *testing.T) {
	for line, want := range map[string]string{
		"":                               "no command",
		"cnod":                           "unknown command",
		"cond":                           "at least one",
		"cond - -":                       "only once",
		"cond x --nope":                  "--nope",
		"cond x --method nope":           "--method",
		"cond x --backend nope":          "--backend",
		"cond x --max-memory nope":       "500MB",
		"cond x --jobs -1":               "--jobs",
		"cond x --jobs many":             "--jobs",
		"cond x --noise -0.1":            "--noise",
		"cond x --noise nan":             "--noise",
		"cond x --noise inf":             "--noise",
		"cond x --noise 1%":              "0.01",
		"cond x --shard 2/2":             "I from 0",
		"cond x y --factors --shard 0/2": "--shard",
		"cond x - --factors":             "standard input",
		"cond x --ll1 2,0":               "2,3,1",
		"cond x --ll1 2,,1":              "2,3,1",
		"cond x --header=maybe":          "yes or no",
		"cond x --index no":              "--index=no",
		"cond x --decimal dot":           "point or comma",
		"cond x --max-file-size 0":       "500MB",
		"cond x --var=":                  "--var",
		"con":                            "did you mean cond?",
		"info x":                         `"x"`,
	} {
		out := run(t, strings.Fields(line)...)
		assert.Equal(t, exitUsage, out.status, line)
		assert.Empty(t, out.stdout, line)
		assert.Contains(t, out.stderr, want, line)
	}
}

func TestHelpAndVersion(t *testing.T) {
	for line, want := range map[string]string{"--help": "cond", "cond -h": "--max-memory SIZE", "--version": "v1.2.3", "info": "v1.2.3"} {
		out := run(t, strings.Fields(line)...)
		assert.Equal(t, exitOK, out.status, line)
		assert.Contains(t, out.stdout, want, line)
	}
}

func TestInfoJSON(t *testing.T) {
	for _, b := range backend.Available() {
		out := run(t, "info", "--json", "--backend", b.Info().Name)
		require.Equal(t, exitOK, out.status, out.stderr)
		var got map[string]json.RawMessage
		require.NoError(t, json.Unmarshal([]byte(out.stdout), &got))
		assert.JSONEq(t, `"`+b.Info().Name+`"`, string(got["backend"]))
		for _, key := range []string{"version", "kernel", "threads", "backends", "hdf5", "max_memory"} {
			assert.Contains(t, got, key)
		}
	}
}

func TestInterruptWhileWaitingForInput(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stdin, w := io.Pipe()
	go func() {
		_, _ = w.Write([]byte("{")) // returns once the command is reading
		cancel()
	}()
	assert.Equal(t, outcome{exitFailure, "", "sbtd: interrupted\n"}, runWith(ctx, stdin, "cond", "-", sugar))
	assert.NoError(t, w.Close())
}
