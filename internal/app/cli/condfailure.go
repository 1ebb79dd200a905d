package cli

import (
	"errors"
	"io/fs"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// condFailure is the line that --json-errors prints for a file that has no result.
type condFailure struct {
	File  string `json:"file"`
	Error string `json:"error"`
	Cause string `json:"cause"`
}

func newCondFailure(from source, err error) condFailure {
	return condFailure{File: from.String(), Error: message(err), Cause: causeName(err)}
}

func (f condFailure) String() string { return f.Error + "\n" }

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
