package value

import (
	"fmt"
	"slices"
	"strings"
)

// Setting is an option that a message names, with the value meant, if one is.
// Package tensorio documents the fields.
type Setting struct{ Option, Value string }

// The options that messages name.
var (
	Var         = Setting{Option: "Var"}
	WeightsVar  = Setting{Option: "WeightsVar"}
	LL1         = Setting{Option: "LL1"}
	Transpose   = Setting{Option: "Transpose"}
	Header      = Setting{Option: "Header"}
	Index       = Setting{Option: "Index"}
	Decimal     = Setting{Option: "Decimal"}
	MaxFileSize = Setting{Option: "MaxFileSize"}
	Factors     = Setting{Option: "Factors"}
	Absent      = Setting{Option: "Absent"}
	SumRepeats  = Setting{Option: "SumRepeats"}
	Exclude     = Setting{Option: "Exclude"}
)

// Is returns the option with the given value.
func (s Setting) Is(value string) Setting { return Setting{s.Option, value} }

var goValues = map[string]string{"yes": "Yes", "no": "No", "point": "'.'", "comma": "','"}

// String spells the setting for a caller in Go.
func (s Setting) String() string {
	switch {
	case s == Factors:
		return "ReadFactors"
	case s.Option == Exclude.Option:
		return `Data.Exclude("` + s.Value + `")`
	case s.Value == "":
		return "Options." + s.Option
	case s.Option != Var.Option && s.Option != WeightsVar.Option && goValues[s.Value] != "":
		return "Options." + s.Option + "=" + goValues[s.Value]
	}
	return "Options." + s.Option + `="` + s.Value + `"` // names are printable already
}

// Errorf is fmt.Errorf for a message with Settings among its arguments, which [Reword]
// can spell anew.
func Errorf(format string, args ...any) error {
	return &template{fmt.Errorf(format, args...), format, args}
}

type template struct {
	error
	format string
	args   []any
}

func (t *template) Unwrap() error { return t.error }

// Reword returns the message of err with each Setting as spell gives it. It calls spell
// in the order of the message, and leaves alone what is quoted from a file.
func Reword(err error, spell func(Setting) string) string {
	var inner []error
	switch e := err.(type) { //nolint:errorlint // this is the walk over the tree
	case *template:
		return e.reword(spell)
	case interface{ Unwrap() error }:
		inner = []error{e.Unwrap()}
	case interface{ Unwrap() []error }:
		inner = e.Unwrap()
	}
	// A wrapper's message holds those of its causes in order, or leaves them out.
	done, rest := "", err.Error()
	for _, cause := range inner {
		if cause == nil {
			continue
		}
		if before, after, found := strings.Cut(rest, cause.Error()); found {
			done, rest = done+before+Reword(cause, spell), after
		}
	}
	return done + rest
}

func (t *template) reword(spell func(Setting) string) string {
	args := slices.Clone(t.args)
	for i, arg := range args {
		switch arg := arg.(type) {
		case Setting:
			args[i] = spell(arg)
		case error:
			args[i] = Reword(arg, spell)
		}
	}
	return fmt.Sprintf(strings.ReplaceAll(t.format, "%w", "%v"), args...)
}
