package cli

import (
	"errors"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// message is the text of err for a user of the command, who knows options as flags.
func message(err error) string {
	text := tensorio.Reword(err, asFlag)
	if errors.Is(err, tensorio.ErrDense) {
		text += ": 'sbtd fit FILE --model cp:3 -o model.json' fits one and gives its κ"
	}
	if errors.Is(err, sbtd.ErrRepeated) {
		text += "; --sum-repeats adds them up"
	}
	return text
}

// withVarFlag words an error from a file whose variable is picked by flag, and not by --var.
func withVarFlag(err error, flag string) error {
	if err == nil {
		return nil
	}
	return value.WithCause(errors.New(tensorio.Reword(err, func(s tensorio.Setting) string {
		if s.Option == tensorio.OptionVar {
			return flag + strings.TrimPrefix(asFlag(s), optionFlags[s.Option])
		}
		return asFlag(s)
	})), err)
}

var optionFlags = map[tensorio.Option]string{
	tensorio.OptionVar:         "--var",
	tensorio.OptionWeightsVar:  "--weights-var",
	tensorio.OptionLL1:         "--ll1",
	tensorio.OptionTranspose:   "--transpose",
	tensorio.OptionHeader:      "--header",
	tensorio.OptionIndex:       "--index",
	tensorio.OptionDecimal:     "--decimal",
	tensorio.OptionMaxFileSize: "--max-file-size",
	tensorio.OptionFactors:     "--factors",
	tensorio.OptionAbsent:      "--absent",
	tensorio.OptionSumRepeats:  "--sum-repeats",
	tensorio.OptionExclude:     "--exclude",
}

// asFlag spells a setting as it is typed in a shell.
func asFlag(s tensorio.Setting) string {
	flag, known := optionFlags[s.Option]
	_, isChoice := choices[s.Value]
	switch {
	case !known:
		return s.String()
	case s.Value == "", s.Option == tensorio.OptionTranspose && s.Value == "yes":
		return flag
	case isChoice:
		return flag + "=" + s.Value
	}
	return flag + " " + shellWord(s.Value)
}
