package figure

import (
	"fmt"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/go-sbtd/terracini/internal/chart"
)

// The sizes suit a figure across both columns of a journal's page, printed as it is.
const (
	sheetWidth             = 7 * vg.Inch
	panelHeight            = 2.3 * vg.Inch
	sheetDPI               = 300
	textSize     vg.Length = 8
	lineHeight   vg.Length = 11
	legendHeight vg.Length = 18
	gutter       vg.Length = 12
	// mostPixelRows keeps a PNG of a model of high order within 100 MB.
	mostPixelRows = 12_000
)

// sheet is panels in rows of two, below a legend and above a caption.
type sheet chart.Figure

// Save writes a figure in the format that the extension of path names.
func Save(path string, f chart.Figure) error { return sheet(f).save(path) }

func newPanel(from chart.Panel) *plot.Plot {
	p := NewPlot(from.Title, from.X.Name, from.Y.Name)
	p.Add(content(from))
	p.Title.TextStyle.Font.Size, p.Title.Padding = textSize+2, 5
	for axis, scale := range map[*plot.Axis]chart.Scale{&p.X: from.X, &p.Y: from.Y} {
		axis.Label.TextStyle.Font.Size, axis.Tick.Label.Font.Size = textSize+1, textSize
		axis.Padding, axis.Tick.Length, axis.Label.Padding = 0, 3, 3
		var ticks plot.ConstantTicks
		for _, tick := range scale.Ticks {
			ticks = append(ticks, plot.Tick{Value: tick.At, Label: tick.Label})
		}
		axis.Min, axis.Max, axis.Tick.Marker = scale.Min, scale.Max, ticks
	}
	if from.X.Named {
		p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/4, draw.XRight, draw.YTop
	}
	return p
}

func (s sheet) save(path string) error {
	style := newPanel(chart.Panel{}).Y.Tick.Label
	style.Color, style.XAlign, style.YAlign = color.Black, draw.XLeft, draw.YTop
	caption := wrap(s.Caption, style, sheetWidth-2*margin)
	top, bottom := vg.Length(0), vg.Length(len(caption))*lineHeight
	if s.Legend != nil {
		top = legendHeight
	}
	page := Page{Width: sheetWidth, Height: 2*margin + top + vg.Length((len(s.Panels)+1)/2)*panelHeight + bottom}
	page.DPI = min(sheetDPI, int(mostPixelRows*vg.Inch/page.Height))
	return page.Save(path, func(c draw.Canvas) {
		s.drawLegend(c, style)
		s.drawPanels(draw.Crop(c, 0, 0, bottom, -top))
		for i, line := range caption {
			c.FillText(style, vg.Point{X: c.Min.X, Y: c.Min.Y + bottom - vg.Length(i)*lineHeight}, line)
		}
	})
}

// drawPanels gives the last panel a whole row if it is alone there.
func (s sheet) drawPanels(c draw.Canvas) {
	for i, p := range s.Panels {
		tiles := draw.Tiles{Rows: (len(s.Panels) + 1) / 2, Cols: min(2, len(s.Panels)-i/2*2), PadX: gutter}
		lettered := newPanel(p)
		if len(s.Panels) > 1 && len(s.Panels) <= 'z'-'a'+1 {
			lettered.Title.Text = fmt.Sprintf("(%c) %s", 'a'+i, p.Title)
		}
		lettered.Draw(draw.Crop(tiles.At(c, i%2, i/2), 0, 0, gutter*2/3, 0))
	}
}

func (s sheet) drawLegend(c draw.Canvas, style draw.TextStyle) {
	const entryWidth, keyWidth vg.Length = 60, 14
	style.Font.Size, style.YAlign = textSize+1, draw.YCenter
	at := vg.Point{X: c.Center().X - entryWidth*vg.Length(len(s.Legend))/2 + keyWidth/2, Y: c.Max.Y - legendHeight/4}
	for _, key := range s.Legend {
		c.StrokeLine2(draw.LineStyle{Color: key.Ink, Width: 2}, at.X, at.Y, at.X+keyWidth, at.Y)
		c.FillText(style, at.Add(vg.Point{X: keyWidth + 3, Y: 1}), key.Name)
		at.X += entryWidth
	}
}

// wrap breaks text into lines of at most this width.
func wrap(text string, style draw.TextStyle, width vg.Length) (lines []string) {
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
