package tensorio

import "github.com/go-sbtd/terracini/internal/format/value"

// Option names something that a caller chooses about reading. Later releases may add more.
type Option string

// The fields of [Options], the choice of [ReadFactors] over [ReadModel], and a call of [Data.Exclude].
const (
	OptionVar         Option = "Var"
	OptionWeightsVar  Option = "WeightsVar"
	OptionLL1         Option = "LL1"
	OptionTranspose   Option = "Transpose"
	OptionHeader      Option = "Header"
	OptionIndex       Option = "Index"
	OptionDecimal     Option = "Decimal"
	OptionMaxFileSize Option = "MaxFileSize"
	OptionFactors     Option = "Factors"
	OptionAbsent      Option = "Absent"
	OptionSumRepeats  Option = "SumRepeats"
	OptionExclude     Option = "Exclude"
)

// Setting is an option that an error names.
type Setting struct {
	Option Option
	// Value is "yes" or "no" for a [Choice], "point" or "comma" for a decimal mark, and
	// the text itself for a variable. It is empty if the error names no value.
	Value string

	_ struct{} // literals must name their fields, so that more can be added
}

// String spells the setting as the messages of this package do, such as Options.Index=Yes.
func (s Setting) String() string {
	return value.Setting{Option: string(s.Option), Value: s.Value}.String()
}

// OptionError is an error from reading whose message names options. Find it with
// [errors.As]. Its cause says what they mean: with [ErrAmbiguous] they settle the question,
// with [ErrLimit] they raise the limit, and with sbtd.ErrOption they do not suit the file.
type OptionError struct {
	// Settings are those in the message, in its order. There is at least one. They are
	// advice for a person: a value may be an example, and a long list is cut short.
	Settings []Setting
	// Err has the message and the cause.
	Err error

	_ struct{} // as in Setting
}

func (e *OptionError) Error() string { return e.Err.Error() }
func (e *OptionError) Unwrap() error { return e.Err }

// Reword returns the message of err with each [Setting] in it as spell gives it, for a
// program whose users know the options as flags or keywords. err is not nil, and may have
// been wrapped. The rest of the message stays as it is, quotations from the file included.
func Reword(err error, spell func(Setting) string) string {
	return value.Reword(err, func(s value.Setting) string {
		return spell(Setting{Option: Option(s.Option), Value: s.Value})
	})
}

// withSettings makes err an OptionError if its message names options.
func withSettings(err error) error {
	if err == nil {
		return nil
	}
	var named []Setting
	Reword(err, func(s Setting) string {
		named = append(named, s)
		return ""
	})
	if named == nil {
		return err
	}
	return &OptionError{Settings: named, Err: err}
}
