package cli

import (
	"fmt"
	"path/filepath"
	"strings"
)

// refit is an "sbtd fit" with the data, weights and constraints of an assessment.
func (a *assess) refit(data, model source) string {
	words := []string{"sbtd", "fit"}
	addPaths := func(paths source) {
		for _, path := range paths {
			words = append(words, shellWord(notAFlag(path)))
		}
	}
	addPaths(data)
	add := func(flag, text string) {
		if text != "" {
			words = append(words, flag, shellWord(text))
		}
	}
	add("--var", a.data.options.Var)
	add("--weights", a.data.weights)
	add("--weights-var", a.data.weightsVar)
	add("--absent", string(a.data.options.Absent))
	if a.data.options.SumRepeats {
		words = append(words, "--sum-repeats")
	}
	for _, list := range a.data.exclude {
		add("--exclude", list)
	}
	add("--nonnegative", a.nonnegative.String())
	if size := a.data.options.MaxFileSize; size > 0 {
		add("--max-file-size", fmt.Sprint(size))
	}
	if a.model.factors {
		words = append(words, "--factors")
		addPaths(model)
	} else {
		add("--init", model[0])
	}
	add("--init-var", a.model.options.Var)
	words = append(words, a.model.layoutFlags()...)
	add("-o", refinedName(model))
	return strings.Join(words, " ")
}

// refinedName is a file in the working directory that is named after the model's.
func refinedName(model source) string {
	if len(model) > 1 || model[0] == stdinPath {
		return "refined.json"
	}
	return strings.TrimSuffix(filepath.Base(model[0]), filepath.Ext(model[0])) + "-refined.json"
}
