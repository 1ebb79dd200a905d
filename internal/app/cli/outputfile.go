package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/system/atomicfile"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// modelOutput is the file that -o names.
type modelOutput struct{ path string }

func (o *modelOutput) addFlag(cmd *cobra.Command) {
	cmd.Flags().VarP(parsedFlag{"MODEL", func(path string) error {
		o.path = path
		if path == "" || path == stdinPath {
			return errors.New("want the name of a file; standard output takes the report")
		}
		_, err := tensorio.FormatOf(path)
		return err
	}}, "output", "o", "the model file to write: .json, .npz or .mat (required)")
}

// check accepts the usage of a command that writes a model.
func (o *modelOutput) check() error {
	if o.path == "" {
		return errors.New("name the model file to write, as in -o model.json")
	}
	return nil
}

// checkOutput reports, before the work is done, why the file that flag names could not be written, or that it would
// replace one of the inputs. An empty path is no file.
func checkOutput(output, flag string, stdin io.Reader, inputs ...string) error {
	if output == "" {
		return nil
	}
	if old, err := os.Stat(output); err == nil {
		for _, path := range inputs {
			if input, err := statInput(path, stdin); err == nil && os.SameFile(old, input) {
				return source{output}.blame(fmt.Errorf("the output would overwrite an input; give %s another name", flag))
			}
		}
	}
	return atomicfile.Check(output)
}

// statInput also finds the file that a shell has redirected to standard input.
func statInput(path string, stdin io.Reader) (os.FileInfo, error) {
	if file, isFile := stdin.(*os.File); isFile && path == stdinPath {
		return file.Stat()
	}
	return os.Stat(path)
}

// absentFolders returns dir and its parents as far as they do not exist, innermost first.
func absentFolders(dir string) (absent []string) {
	for dir = filepath.Clean(dir); !slices.Contains(absent, dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); err == nil {
			break
		}
		absent = append(absent, dir)
	}
	return absent
}

func removeEmpty(folders []string) {
	for _, dir := range folders {
		_ = syscall.Rmdir(dir) // one that holds a model stays
	}
}

// checkDistinct refuses output flags that name one file, or one of the tables of --export.
func checkDistinct(e *export, paths ...string) error {
	var seen []string
	for _, path := range append([]string{e.path}, paths...) {
		whole, err := filepath.Abs(path)
		if path == "" || err != nil {
			continue
		}
		if slices.Contains(seen, whole) || e.path != "" && seen != nil && filepath.Dir(whole) == seen[0] && tableName.MatchString(filepath.Base(whole)) {
			return fmt.Errorf("two outputs would go to %s", displayName(path))
		}
		seen = append(seen, whole)
	}
	return nil
}
