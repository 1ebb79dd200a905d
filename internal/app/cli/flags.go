package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/app/figure"
	"github.com/go-sbtd/terracini/internal/app/shard"
	"github.com/go-sbtd/terracini/sbtd"
)

// parsedFlag is a flag whose text goes to a function. Its errors are bad usage.
type parsedFlag struct {
	placeholder string
	parse       func(string) error
}

func (f parsedFlag) Set(text string) error { return f.parse(text) }
func (f parsedFlag) Type() string          { return f.placeholder }
func (parsedFlag) String() string          { return "" }

func addJSONFlag(cmd *cobra.Command, on *bool) {
	cmd.Flags().BoolVar(on, "json", false, "print one JSON object a line")
}

func addMethodFlag(cmd *cobra.Command, method *sbtd.Method) {
	cmd.Flags().Var(parsedFlag{"NAME", func(name string) error {
		return method.UnmarshalText([]byte(name))
	}}, "method", "auto, direct, compressed, gram or iterative (default auto)")
}

func addBackendFlag(cmd *cobra.Command, b *backend.Backend) {
	*b = backend.Default()
	cmd.Flags().Var(parsedFlag{"NAME", func(name string) (err error) {
		*b, err = backend.ByName(name)
		return err
	}}, "backend", "gonum, or openblas in a build that has it (default "+(*b).Info().Name+")")
}

func addMaxMemoryFlag(cmd *cobra.Command, limit *int64) {
	cmd.Flags().Var(memoryFlag{parsedFlag{"SIZE", func(text string) (err error) {
		*limit, err = parseSize(text)
		return err
	}}, limit}, "max-memory", "refuse a job that needs more, such as 500MB or 2GiB (default: see 'sbtd info')")
}

// withLimitFlag names the flag that would let a refused job run.
func withLimitFlag(err error) error {
	if tooLarge := (*sbtd.MemoryError)(nil); errors.As(err, &tooLarge) {
		return fmt.Errorf("%w (--max-memory sets the limit)", err)
	}
	return err
}

// addWordFlag adds a flag that takes one of those words.
func addWordFlag[W ~string](cmd *cobra.Command, word *W, name, usage string, words ...W) {
	var names []string
	for _, w := range words {
		names = append(names, string(w))
	}
	cmd.Flags().Var(parsedFlag{strings.Join(names, "|"), func(text string) error {
		if *word = W(text); !slices.Contains(words, *word) {
			return errors.New("want " + strings.Join(names, " or "))
		}
		return nil
	}}, name, usage)
}

func addCountFlag(cmd *cobra.Command, count *int, name, usage string) {
	cmd.Flags().Var(parsedFlag{"N", func(text string) (err error) {
		if *count, err = strconv.Atoi(text); err != nil || *count < 1 {
			return errors.New("want a whole number from 1")
		}
		return nil
	}}, name, usage)
}

func addFractionFlag(cmd *cobra.Command, fraction *float64, name, usage string) {
	cmd.Flags().Var(parsedFlag{"FRACTION", func(text string) (err error) {
		if *fraction, err = strconv.ParseFloat(text, 64); err != nil || !(*fraction > 0 && *fraction < 1) {
			return errors.New("want a number between 0 and 1, such as 1e-6")
		}
		return nil
	}}, name, usage)
}

func addJobsFlag(cmd *cobra.Command, jobs *int, items string) {
	cmd.Flags().Var(parsedFlag{"N", func(text string) (err error) {
		if *jobs, err = strconv.Atoi(text); err != nil || *jobs < 0 {
			return errors.New("want a number of workers, or 0 for one on each core")
		}
		return nil
	}}, "jobs", "how many "+items+" to work on at once (default: one on each core); also --workers")
}

// addShardFlag leaves share zero, which is the whole, unless --shard is given. It prints a
// share that it detects, since the environment can mislead.
func addShardFlag(cmd *cobra.Command, share *shard.Shard, items string) {
	cmd.Flags().Var(parsedFlag{"I/N", func(text string) (err error) {
		if text != "auto" {
			*share, err = shard.Parse(text)
			return err
		}
		found, err := shard.Detect()
		if err == nil {
			*share = found.Shard
			cmd.PrintErrln("sbtd:", found)
		}
		return err
	}}, "shard", "do share I of N of the "+items+", with I from 0; auto takes it from MPI, Slurm or a job array")
}

func addNoiseFlag(cmd *cobra.Command, noise *float64) {
	cmd.Flags().Var(parsedFlag{"LEVEL", func(text string) error {
		level, err := strconv.ParseFloat(text, 64)
		if err != nil || math.Signbit(level) || math.IsNaN(level) || math.IsInf(level, 0) {
			return errors.New("want a finite fraction of the tensor's norm that is not negative, such as 0.01 for 1%")
		}
		*noise = level
		return nil
	}}, "noise", "give each term's worst relative error at this relative noise, such as 0.01; implies --terms")
}

func parseSize(text string) (int64, error) {
	bytes, err := humanize.ParseBytes(text)
	// ParseBytes drops commas, which would make 15 GB of 1,5GB.
	if err != nil || strings.Contains(text, ",") || bytes == 0 || bytes > math.MaxInt64 {
		return 0, errors.New("want a positive size such as 500MB, 1.5GB or 2GiB")
	}
	return int64(bytes), nil
}

func addPlotFlag(cmd *cobra.Command, plot *string, what string) {
	cmd.Flags().Var(parsedFlag{"FILE", func(path string) error {
		*plot = path
		return figure.CheckName(path)
	}}, "plot", "draw "+what+": .png, .svg or .pdf")
}

// samplesMode is the value of --samples: a mode's number or name. It is empty without the flag.
type samplesMode string

const independentSamples = "the mode whose slices are independent samples; the noise may then be correlated within each"

func (s *samplesMode) addFlag(cmd *cobra.Command, usage string) {
	cmd.Flags().Var(parsedFlag{"MODE", func(text string) error {
		if *s = samplesMode(strings.TrimSpace(text)); *s == "" || text[0] == '-' {
			return errors.New("want one mode, by its name or counted from 0")
		}
		return nil
	}}, "samples", usage+" (a name, or a number from 0)")
}

// resolve returns the mode, or 0 without the flag. find is the method Mode of the data or the model.
func (s samplesMode) resolve(find func(name string) (int, error)) (mode int, err error) {
	if s == "" {
		return 0, nil
	}
	if mode, err = find(string(s)); err == nil {
		return mode, nil
	}
	err = fmt.Errorf("--samples: %w", err)
	if _, isNumber := parseMode(string(s)); !isNumber {
		err = badUsage{err}
	}
	return 0, err
}

// aliases are the names that C and Python have for some flags.
var aliases = map[string]string{"workers": "jobs", "tolerance": "tol", "no-compression": "no-compress"}

func withAliases(_ *pflag.FlagSet, name string) pflag.NormalizedName {
	return pflag.NormalizedName(cmp.Or(aliases[name], name))
}

func parseMode(text string) (mode int, ok bool) {
	number, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	return int(number), err == nil
}
