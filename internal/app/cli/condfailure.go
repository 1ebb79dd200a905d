package cli

import (
	"errors"
	"io/fs"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// condFailure is the line that --json-errors prints for a file that has no result.
func condFailure(from source, err error) *report.Report {
	return &report.Report{Fields: []report.Field{
		{Key: "file", Value: report.Text(from.String())}, {Key: "error", Value: report.Text(message(err))}, {Key: "cause", Value: report.Text(causeName(err))},
	}}
}

// causeName is a word for the kind of err that scripts can rely on.
func causeName(err error) string {
	var (
		tooLarge   *sbtd.MemoryError
		badTerm    *sbtd.TermError
		unreadable *fs.PathError
	)
	switch {
	case errors.As(err, &unreadable):
		return "unreadable"
	case errors.Is(err, tensorio.ErrAmbiguous):
		return "ambiguous"
	case errors.Is(err, tensorio.ErrDense):
		return "dense"
	case errors.Is(err, tensorio.ErrVersion):
		return "version"
	case errors.As(err, &tooLarge):
		return "memory"
	case errors.Is(err, tensorio.ErrLimit):
		return "limit"
	case errors.Is(err, tensorio.ErrFormat):
		return "format"
	case errors.Is(err, sbtd.ErrOption):
		return "option"
	case errors.As(err, &badTerm):
		return "model"
	}
	return "other"
}
