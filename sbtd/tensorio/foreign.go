package tensorio

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// fromR writes the array x as a long table. Indices keep the order of the slices, which R's default names would not.
const fromR = `write.csv(data.frame(arrayInd(seq_along(x), dim(x)), value = c(x)), "x.csv", row.names = FALSE); ` +
	`for a model, write.csv each factor`

// foreignFormats are known by their first bytes, and not read.
var foreignFormats = []struct {
	magic  lazy.Regexp
	advice string
}{
	{lazy.MustCompile(`^(?:X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)`),
		`it is an .rds file of R; convert it there: x <- readRDS("x.rds"); ` + fromR},
	{lazy.MustCompile(`^RD[ABX][23]\r?\n[ABX]\r?\n`), `it is an .rda or .RData file of R; convert it there: x <- get(load("x.rda")[1]); ` + fromR},
	{lazy.MustCompile(`^(?:BZh\d1AY&SY|.7zXZ\0)`),
		`it is compressed with bzip2 or xz; decompress it or, if it is an .rds or .rda file, load it in R as x and ` + fromR},
	{lazy.MustCompile(`^CDF[\x01\x02\x05]`),
		`it is a NetCDF-3 file; convert it in Python: np.save("x.npy", xarray.open_dataset("x.nc")["NAME"].values)`},
}

// errForeign names such a format, also under gzip, and the line that converts it.
func errForeign(head []byte) error {
	if inner, err := gzip.NewReader(bytes.NewReader(head)); err == nil {
		head, _ = io.ReadAll(io.LimitReader(inner, headSize)) // the head ends before the stream does
	}
	for _, format := range foreignFormats {
		if format.magic.Match(head) {
			return errors.New(format.advice)
		}
	}
	return nil
}
