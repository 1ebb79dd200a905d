package main

// #include "boundary.h"
import "C"

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"syscall"
	"unsafe"

	"github.com/go-sbtd/terracini/internal/system/relay"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

var (
	errHandle      = errors.New("bad handle")
	errInterrupted = errors.New("interrupted")
	errInternal    = errors.New("a fault in the library")
)

// guard runs the body of an exported function, and turns its error or panic into a code and a message.
func guard(body func() error) C.int {
	err := recovered(body)
	if err == nil {
		return C.SBTD_OK
	}
	message := C.CString(wording(err))
	defer C.free(unsafe.Pointer(message))
	C.terracini_set_error(message)
	return codeOf(err)
}

// wording is the message of an error as C can hold it. It is empty for none.
func wording(err error) string {
	if err == nil {
		return ""
	}
	return strings.ToValidUTF8(strings.ReplaceAll(tensorio.Reword(err, spell), "\x00", `\0`), "\uFFFD")
}

func recovered(body func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errInternal, cause)
		}
	}()
	var failure relay.Panic // which adds the stack
	defer failure.Raise()
	defer failure.Catch()
	if err = body(); errors.Is(err, context.Canceled) {
		return errInterrupted
	}
	return err
}

// codes is in order of precedence: a file's error can also wrap that of its terms.
var codes = []struct {
	cause error
	code  C.int
}{
	{errHandle, C.SBTD_ERR_HANDLE},
	{errInterrupted, C.SBTD_ERR_INTERRUPTED},
	{tensorio.ErrFormat, C.SBTD_ERR_FORMAT},
	{tensorio.ErrAmbiguous, C.SBTD_ERR_FORMAT},
	{tensorio.ErrLimit, C.SBTD_ERR_FORMAT},
	{tensorio.ErrVersion, C.SBTD_ERR_FORMAT},
	{tensorio.ErrDense, C.SBTD_ERR_FORMAT},
	{sbtd.ErrShape, C.SBTD_ERR_SHAPE},
	{sbtd.ErrOption, C.SBTD_ERR_OPTION},
	{sbtd.ErrNotFinite, C.SBTD_ERR_NOT_FINITE},
	{sbtd.ErrZero, C.SBTD_ERR_ZERO},
	{sbtd.ErrRank, C.SBTD_ERR_RANK},
	{sbtd.ErrAccuracy, C.SBTD_ERR_ACCURACY},
}

func codeOf(err error) C.int {
	for _, c := range codes {
		if errors.Is(err, c.cause) {
			return c.code
		}
	}
	switch {
	case errors.Is(err, sbtd.ErrMemory):
		return C.SBTD_ERR_MEMORY
	case errors.As(err, new(*fs.PathError)), errors.As(err, new(*os.LinkError)), errors.As(err, new(syscall.Errno)):
		return C.SBTD_ERR_IO
	}
	return C.SBTD_ERR_INTERNAL
}

// spell names an option of reading as a field of sbtd_read_options.
func spell(s tensorio.Setting) string {
	name, value := strings.ToLower(string(s.Option)), strconv.Quote(s.Value)
	switch s.Option {
	case tensorio.OptionFactors:
		return "sbtd_read_factors"
	case tensorio.OptionExclude:
		return "data without the slices " + s.Value
	case tensorio.OptionMaxFileSize:
		name, value = "max_file_size", s.Value
	case tensorio.OptionWeightsVar:
		name = "weights_var"
	case tensorio.OptionSumRepeats:
		return "options.sum_repeats = 1"
	case tensorio.OptionLL1:
		value = "{" + s.Value + "}"
	case tensorio.OptionTranspose, tensorio.OptionHeader, tensorio.OptionIndex:
		value = "SBTD_" + strings.ToUpper(s.Value)
	case tensorio.OptionDecimal:
		value = map[string]string{"point": "'.'", "comma": "','"}[s.Value]
	}
	if s.Value == "" {
		return "options." + name
	}
	return "options." + name + " = " + value
}
