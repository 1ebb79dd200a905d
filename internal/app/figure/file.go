// Package figure draws the figures of package chart into files, and holds the style and
// the file formats that all of the command's figures share.
package figure

import (
	"errors"
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/go-sbtd/terracini/internal/system/atomicfile"
)

// margin is the blank border of a page.
const margin vg.Length = 8

// Page is the size of a figure. DPI applies to PNG alone.
type Page struct {
	Width, Height vg.Length
	DPI           int
}

var formats = map[string]func(Page) vg.CanvasWriterTo{
	".png": func(p Page) vg.CanvasWriterTo {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(p.Width, p.Height), vgimg.UseDPI(p.DPI))}
	},
	".svg": func(p Page) vg.CanvasWriterTo { return vgsvg.New(p.Width, p.Height) },
	".pdf": func(p Page) vg.CanvasWriterTo { return pdfCanvas{vgpdf.New(p.Width, p.Height)} },
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// CheckName reports an error unless path ends in the extension of a format.
func CheckName(path string) error {
	if formats[extension(path)] == nil {
		return errors.New("want a name that ends in .png, .svg or .pdf")
	}
	return nil
}

// Save replaces the file at path, in one step, by what paint draws within the page's margins.
func (p Page) Save(path string, paint func(draw.Canvas)) error {
	if err := CheckName(path); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	canvas := formats[extension(path)](p)
	whole := draw.New(canvas)
	Swatch{color.White}.Thumbnail(&whole)
	paint(draw.Crop(whole, margin, -margin, margin, -margin))
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
}
