package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// addFileFlags adds the flags that apply to any file, of a model or of data.
func addFileFlags(cmd *cobra.Command, options *tensorio.Options) {
	addVarFlag(cmd, &options.Var, "var", "the variable that holds the data in a .mat or .npz file, or the sheets of a workbook")
	cmd.Flags().Var(parsedFlag{"SIZE", func(text string) (err error) {
		options.MaxFileSize, err = parseSize(text)
		return err
	}}, "max-file-size", "refuse a file that is larger, as stored or unpacked (default 4GiB)")
}

// addVarFlag adds a flag that names a variable of a file.
func addVarFlag(cmd *cobra.Command, variable *string, flag, usage string) {
	cmd.Flags().Var(parsedFlag{"NAME", func(name string) error {
		*variable = name
		if name == "" {
			return errors.New("want the name of a variable")
		}
		return nil
	}}, flag, usage)
}

// addFlags adds those of addFileFlags, and the flags that apply to models alone.
func (f *modelFiles) addFlags(cmd *cobra.Command) {
	addFileFlags(cmd, &f.options)
	cmd.Flags().Lookup("var").Usage = "the variable that holds the model, such as fit.U, or its factor matrices or sheets, such as A,B,C"
	cmd.Flags().BoolVar(&f.factors, "factors", false, "the files are the factor matrices of one model, in the order of the modes")
	cmd.Flags().Var(parsedFlag{"L,L,...", func(text string) (err error) {
		f.options.LL1, err = parseBlockRanks(text)
		return err
	}}, "ll1", "group the columns into (L,L,1) terms with these L, such as 2,3,1")
	addChoiceFlag(cmd, &f.options.Transpose, "transpose", "the components are the rows of each factor matrix")
	addTableFlags(cmd, &f.options)
}

// addTableFlags adds the flags that apply to delimited text.
func addTableFlags(cmd *cobra.Command, options *tensorio.Options) {
	addChoiceFlag(cmd, &options.Header, "header", "a delimited file starts with a row of column names")
	addChoiceFlag(cmd, &options.Index, "index", "the first column of a delimited file labels the rows")
	cmd.Flags().Var(parsedFlag{"MARK", func(name string) error {
		var known bool
		if options.Decimal, known = decimalMarks[name]; !known {
			return errors.New("want point or comma")
		}
		return nil
	}}, "decimal", "point or comma: the decimal mark of a delimited file (default: detect)")
}

// addFlagsBesideData adds the flags for model files, but for those that the data has taken.
func (f *modelFiles) addFlagsBesideData(cmd *cobra.Command, model string) {
	var others cobra.Command
	f.addFlags(&others)
	others.Flags().Lookup("factors").Usage = "the files after DATA are the factor matrices of " + model + ", in the order of the modes"
	others.Flags().Lookup("factors").Value = parsedFlag{"bool", func(text string) (err error) {
		f.before = cmd.Flags().NArg()
		f.factors, err = strconv.ParseBool(text)
		return err
	}}
	others.Flags().Lookup("factors").DefValue = ""
	cmd.Flags().AddFlagSet(others.Flags())
}

// splitFactors divides two or more arguments at --factors or, if that stands first or last, after the first.
func (f *modelFiles) splitFactors(paths []string) (data, model source) {
	if f.before == 0 || f.before >= len(paths) {
		return paths[:1], paths[1:]
	}
	return paths[:f.before], paths[f.before:]
}

// layoutFlags returns the flags that say how the factor matrices are laid out, as they are typed.
func (f *modelFiles) layoutFlags() (words []string) {
	if f.options.LL1 != nil {
		words = append(words, "--ll1="+strings.Join(prose.Numerals(f.options.LL1), ","))
	}
	for answer, choice := range choices {
		for name, chosen := range map[string]tensorio.Choice{"transpose": f.options.Transpose, "header": f.options.Header, "index": f.options.Index} {
			if chosen == choice {
				words = append(words, "--"+name+"="+answer)
			}
		}
	}
	for name, mark := range decimalMarks {
		if f.options.Decimal == mark {
			words = append(words, "--decimal="+name)
		}
	}
	slices.Sort(words)
	return words
}

var (
	decimalMarks = map[string]rune{"point": '.', "comma": ','}
	choices      = map[string]tensorio.Choice{"yes": tensorio.Yes, "no": tensorio.No}
)

// addChoiceFlag adds --name[=yes|no].
func addChoiceFlag(cmd *cobra.Command, choice *tensorio.Choice, name, usage string) {
	cmd.Flags().VarPF(parsedFlag{"", func(text string) error {
		var known bool
		if *choice, known = choices[text]; !known {
			return errors.New("want yes or no")
		}
		return nil
	}}, name, "", "yes or no: "+usage+" (default: detect)").NoOptDefVal = "yes"
}

// checkChoices refuses "--header no", which would mean yes and a file called no.
func checkChoices(cmd *cobra.Command, paths []string) error {
	for _, name := range []string{"transpose", "header", "index"} {
		for _, path := range paths {
			if _, isChoice := choices[path]; isChoice && cmd.Flags().Changed(name) {
				return fmt.Errorf("join a flag and its answer, as in --%s=%s; write ./%[2]s for a file of that name", name, path)
			}
		}
	}
	return nil
}

func parseBlockRanks(text string) ([]int, error) {
	var ranks []int
	for word := range strings.SplitSeq(text, ",") {
		rank, err := strconv.ParseUint(strings.TrimSpace(word), 10, 31)
		if err != nil || rank == 0 {
			return nil, errors.New("want a positive L for each term, such as 2,3,1")
		}
		ranks = append(ranks, int(rank))
	}
	return ranks, nil
}

// describeModel adds to a report how a model was read.
func describeModel(r *report.Report, role string, m tensorio.ModelFile) {
	noteWarning(r, m.Warning)
	note(r, "Read "+role+" as", m.Reading)
}
