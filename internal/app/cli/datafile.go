package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// dataHelp ends the help of each command that reads a data tensor.
const dataHelp = `DATA is a .npy, .npz, .mat or .tns file, or a long table with a column for each
mode and the value last. It may also be a table for each sample, in several files
or in the sheets of an Excel workbook; the samples are then mode 0. A list of
entries stays one, however large its tensor: --absent says what the rest are.`

// dataFile reads the data tensor that a command's arguments name, and its weights, as its flags say.
type dataFile struct {
	options             tensorio.Options
	weights, weightsVar string
	takesWeights        bool
	exclude             []string
	// found is what was read, once that is done, but for the numbers: the library copies a list, and this one can then be freed.
	found tensorio.Data
}

func (f *dataFile) addFlags(cmd *cobra.Command) {
	addFileFlags(cmd, &f.options)
	addWordFlag(cmd, &f.options.Absent, "absent", "what an entry is that a list leaves out (default: missing in a table, else zero)", sbtd.AbsentZero, sbtd.AbsentMissing)
	cmd.Flags().BoolVar(&f.options.SumRepeats, "sum-repeats", false, "add up the entries of a list that have the same indices")
	cmd.Flags().Var(parsedFlag{"MODE:LIST", func(text string) error {
		if mode, list, _ := strings.Cut(text, ":"); mode == "" || list == "" {
			return errors.New("want a mode and some of its slices, such as 0:70, sample:blank,s17 or 1:250-260")
		}
		f.exclude = append(f.exclude, text)
		return nil
	}}, "exclude", "leave out these slices, by label, axis value, index from 0 or range, such as 0:3,10-12; may be repeated")
}

// shareFlags takes the flags that apply to every file of a command that also reads a model.
func (f *dataFile) shareFlags(model *modelFiles) {
	model.options.MaxFileSize = f.options.MaxFileSize
	f.options.Header, f.options.Index, f.options.Decimal = model.options.Header, model.options.Index, model.options.Decimal
}

// addWeightFlags adds the flags of a command that takes weights, and lists of entries as they are.
func (f *dataFile) addWeightFlags(cmd *cobra.Command, storage *sbtd.Storage) {
	addWordFlag(cmd, storage, "storage", "the form in which to hold the data (default auto, the cheaper)", sbtd.StoreAuto, sbtd.StoreDense, sbtd.StoreEntries)
	f.takesWeights = true
	cmd.Flags().Var(parsedFlag{"FILE", func(path string) error {
		f.weights = path
		if path == "" {
			return errors.New("want the name of a file")
		}
		return nil
	}}, "weights", "a tensor with the weight of each entry: 1/σ for noise σ, or 0 to leave it out")
	addVarFlag(cmd, &f.weightsVar, "weights-var", "the variable that holds the weights, in the data's file if there is no --weights")
}

// check accepts the arguments that name one tensor.
func (f *dataFile) check(paths []string) error {
	switch {
	case len(paths) == 0:
		return errors.New("name one data file, a table for each sample, or - for standard input")
	case len(paths) > 1 && slices.Contains(paths, stdinPath):
		return errors.New("standard input (-) cannot be one of several data files")
	case paths[0] == stdinPath && f.weights == stdinPath:
		return errStdinTwice
	}
	return nil
}

// files names the data's files, and that of the weights if they have their own.
func (f *dataFile) files(data source) source {
	if f.weights == "" || slices.Contains(data, f.weights) {
		return data
	}
	return slices.Concat(data, source{f.weights})
}

// read reads a tensor and its weights, which are empty unless a flag names them, for a job
// that holds at least so many copies of the tensor in limit bytes. Data too large for that is
// refused as soon as its size is known. Errors name the file.
func (f *dataFile) read(cmd *cobra.Command, from source, limit, copies int64) (tensorio.Data, error) {
	d, err := f.readWithWeights(cmd, from, limit, copies)
	if err == nil {
		if d, err = d.Exclude(f.exclude...); err != nil {
			err = from.brief().blame(fmt.Errorf("--exclude: %w", err))
		}
	}
	f.found = d
	if d.Stored != nil {
		f.found.Stored = sbtd.Array{Dims: d.Stored.Shape()}
	}
	if err == nil && d.Warning != nil { // before the work, which may be long
		complain(cmd.ErrOrStderr(), from.brief().blame(d.Warning))
	}
	if err == nil && f.options.Absent != "" && d.Absent == "" {
		complain(cmd.ErrOrStderr(), from.brief().blame(errors.New("it is no list of entries, so --absent has no effect")))
	}
	return d, err
}

func (f *dataFile) readWithWeights(cmd *cobra.Command, from source, limit, copies int64) (tensorio.Data, error) {
	read := func(from source, name, weightsVar string) (tensorio.Data, error) {
		options, arrays := f.options, int64(1)
		if weightsVar != "" {
			arrays++
		}
		options.AsStored = f.takesWeights
		options.Var, options.WeightsVar, options.MaxEntries = name, weightsVar, max(limit/copies, leastMemory)/8*arrays
		d, err := readAside(cmd.Context(), func() (tensorio.Data, error) { return readData(from, cmd.InOrStdin(), &options) })
		if size := (*value.SizeError)(nil); errors.As(err, &size) && size.Entries {
			err = from.brief().blame(withLimitFlag(&sbtd.MemoryError{
				Need: float64(copies) * size.Bytes / float64(arrays), Limit: limit, Advice: "that is the least for so much data, which was left unread",
			}))
		}
		return d, err
	}
	if f.weights == "" || f.weights == from[0] && f.weightsVar != "" {
		both, err := read(from, f.options.Var, f.weightsVar)
		if f.takesWeights && f.weightsVar == "" && isAmbiguousVar(err) {
			err = fmt.Errorf("%w; if one holds weights or a mask, name it with --weights-var", err)
		}
		return both, err
	}
	data, err := read(from, f.options.Var, "")
	if err != nil {
		return data, err
	}
	own, err := read(source{f.weights}, f.weightsVar, "")
	if err != nil {
		return data, withVarFlag(err, "--weights-var")
	}
	if data, err = data.WithWeights(own); err != nil {
		return data, source{f.weights}.blame(err)
	}
	return data, nil
}

// isAmbiguousVar holds for a file with more than one variable that could be the data.
func isAmbiguousVar(err error) bool {
	var named *tensorio.OptionError
	return errors.Is(err, tensorio.ErrAmbiguous) && errors.As(err, &named) && !strings.Contains(message(err), "--weights-var") &&
		slices.ContainsFunc(named.Settings, func(s tensorio.Setting) bool { return s.Option == tensorio.OptionVar })
}

func readData(from source, stdin io.Reader, options *tensorio.Options) (tensorio.Data, error) {
	if from[0] != stdinPath {
		return tensorio.ReadData(from, options)
	}
	d, err := tensorio.DecodeData(stdin, options)
	if err != nil {
		err = from.blame(err)
	}
	return d, err
}

// match puts the rows of a model in the order of the data's slices, less the excluded ones, and warns where it cannot.
func (f *dataFile) match(cmd *cobra.Command, m tensorio.ModelFile, from source) (tensorio.ModelFile, error) {
	m, err := m.Match(f.found)
	if err == nil && m.Warning != nil {
		complain(cmd.ErrOrStderr(), from.blame(m.Warning))
	}
	return m, err
}

// describe adds to a report how the data was read.
func (f *dataFile) describe(r *report.Report) {
	noteWarning(r, f.found.Warning)
	note(r, "Read", f.found.Reading)
	r.Fields = append(r.Fields, argument("absent", string(f.found.Absent)))
}

// source describes the data for a report.
func (f *dataFile) source(data source) *report.Source {
	return &report.Source{Data: displayName(data.brief().String()), Language: report.Command, Axes: f.found.Axes, Excluded: f.found.Excluded}
}

// writeModel stores a model of the data with the data's labels.
func (f *dataFile) writeModel(path string, m *sbtd.Model) error {
	return tensorio.WriteModelFile(path, tensorio.ModelFile{Model: m}.WithAxes(f.found.Axes))
}

// inFileTerms gives the entry that an error names the index that it had before slices were excluded.
func (f *dataFile) inFileTerms(err error) error {
	var entry interface{ Index() []int }
	if !errors.As(err, &entry) {
		return err
	}
	var former []int
	for mode, i := range entry.Index() {
		former = append(former, value.FormerIndex(f.found.Excluded, mode, i))
	}
	return value.WithCause(errors.New(strings.Replace(err.Error(), fmt.Sprint(entry.Index()), fmt.Sprint(former), 1)), err)
}
