package tensorio_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// The tables of this file hold 3 samples of 6 rows and 4 columns.
type entry func(s, i, j int) float64

func rough(s, i, j int) float64 { return float64((s+2)*(i+3)*(i+j+5)*(j+7)%97) + 0.25 }

func rating(s, i, j int) float64 { return float64(int(rough(s, i, j))%5 + 1) }

func each(n int, separator string, part func(int) string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = part(i)
	}
	return strings.Join(parts, separator)
}

// spell fills a pattern with sample s, row i and column j: their number, wavelengths, entry, and the row's entries and their sum.
func (x entry) spell(pattern string, s, i, j int) string {
	return strings.NewReplacer("{s}", fmt.Sprint(s), "{em}", fmt.Sprint(300+5*i), "{ex}", fmt.Sprint(240+10*j), "{x}", fmt.Sprint(x(s, i, j)),
		"{eV}", fmt.Sprintf("%.3f", 1240/float64(300+5*i)), "{sum}", fmt.Sprint(x(s, i, 0)+x(s, i, 1)+x(s, i, 2)+x(s, i, 3)),
		"{row}", each(4, ",", func(j int) string { return fmt.Sprint(x(s, i, j)) }),
		"{pairs}", each(4, ",", func(j int) string { return fmt.Sprint(300+5*i, ",", x(s, i, j)) }),
		"{sums}", each(4, ",", func(j int) string {
			return fmt.Sprint(x(s, 0, j) + x(s, 1, j) + x(s, 2, j) + x(s, 3, j) + x(s, 4, j) + x(s, 5, j))
		}),
	).Replace(pattern)
}

// rows repeats a pattern for each row of a sample, or for each entry if it names one.
func (x entry) rows(pattern string, s int) string {
	n := 6
	if strings.Contains(pattern, "{x}") {
		n = 24
	}
	return each(n, "", func(at int) string { return x.spell(pattern, s, at%6, at/6) + "\n" })
}

func (x entry) files(t *testing.T, head, row, foot string) []string {
	var texts []string
	for s := range 3 {
		texts = append(texts, head+x.rows(row, s)+x.spell(foot, s, 0, 0))
	}
	return sampleFiles(t, texts...)
}

func (x entry) check(t *testing.T, d tensorio.Data, err error, refusal string) {
	if refusal != "" {
		require.ErrorContains(t, err, refusal)
		return
	}
	require.NoError(t, err)
	require.Equal(t, []int{3, 6, 4}, d.Tensor.Dims)
	for at, got := range d.Tensor.Data {
		require.Equal(t, x(at%3, at/3%6, at/18), got)
	}
}

func TestKindsOfSampleTables(t *testing.T) {
	const axis, names = ",240,250,260,270\n", "nm,a,b,c,d\n"
	for name, c := range map[string]struct {
		head, row, foot string
		index           tensorio.Choice
		refusal         string
	}{
		"units":            {head: names + "nm,mV,mV,mV,mV\n", row: "{em},{row}"},
		"bare units":       {head: names + ",mV,A,K,Hz\n", row: "#r{em},{row}"},
		"write.table":      {head: "a,b,c,d\n", row: `"{em}",{row}`},
		"remarks":          {head: axis + "nm,,,,\nScaled by 2.5\n", row: "{em},{row}"},
		"settings":         {head: "Run 7\n\n" + names + "Kind,Scan,Scan,Scan,Scan\nFrom,300,300,300,300\nOffset,0,0,0,0\n\n", row: "{em},{row}"},
		"settings above":   {head: "Date,today,By,me,again\nGain,5\n" + axis, row: "{em},{row}"},
		"footer":           {head: axis, row: "{em},{row}", foot: "\nSlit (nm),5\nLimits,1,2,3,4,5,6,7\nEnd,,,,\n"},
		"labels, footer":   {head: axis, row: "r{em},{row}", foot: "\nSlit (nm),5\nEnd\n"},
		"labels, settings": {head: names + "Gain,5,5,5,5\nMode,x,x,x,x\n\n", row: "r{em},{row}"},
		"statistics":       {head: axis, row: "{em},{row}", foot: "\nMax,9,7,8,9\n"},
		"triples":          {head: "em,ex,I\n", row: "{em},{ex},{x}"},
		"pairs":            {head: "a,,b,,c,,d,\n" + strings.Repeat("nm,I,", 4) + "\n", row: "{pairs},", foot: "\nSlit 5\n"},
		"bare pairs":       {row: "{pairs}", index: tensorio.Yes},
		"bare triples":     {row: "{em},{ex},{x}", refusal: "long table"},
		"stacked":          {row: "{em},{x}", refusal: "stacked"},
		"stacked, index":   {head: "nm,I\n", row: "{em},{x}", index: tensorio.Yes, refusal: "stacked"},
		"two tables":       {head: axis, row: "{em},{row}", foot: "Scan 2\n400,1,2,3,4\n", refusal: "interrupts"},
		"second axis":      {head: "nm,eV,240,250,260,270\n", row: "{em},{eV},{row}", refusal: "second axis"},
		"unnamed axis":     {row: "{em},{eV},{row}", index: tensorio.Yes, refusal: "same in every sample"},
		"second header":    {head: names + "0,240,250,260,270\n", row: "{em},{row}", refusal: "same in every sample"},
		"named totals":     {head: "nm,a,b,c,d,Total\n", row: "{em},{row},{sum}", refusal: "totals"},
		"totals":           {head: "nm,a,b,c,d,TIC\n", row: "{em},{row},{sum}", refusal: "last column holds the totals"},
		"totals first":     {head: "nm,all,a,b,c,d\n", row: "{em},{sum},{row}", refusal: "first column holds the totals"},
		"row of totals":    {head: axis, row: "r{em},{row}", foot: "all,{sums}", refusal: "last row holds the totals"},
		"unlabelled total": {head: axis, row: "{em},{row}", foot: ",{sums}", refusal: "totals"},
	} {
		t.Run(name, func(t *testing.T) {
			d, err := tensorio.ReadData(entry(rough).files(t, c.head, c.row, c.foot), &tensorio.Options{Index: c.index})
			entry(rough).check(t, d, err, c.refusal)
		})
	}
}

func TestPlainMatricesAreClean(t *testing.T) {
	for name, x := range map[string]entry{
		"ratings":  rating,
		"rank 1":   func(s, i, j int) float64 { return float64((s + 1) * (i + 1) * (j + 1)) },
		"ramp":     func(s, i, j int) float64 { return float64(s + 5*i + j) },
		"decay":    func(s, i, j int) float64 { return float64(s+1) * math.Exp(-float64(i*(j+1))/9) },
		"peak":     func(s, i, j int) float64 { return float64(s+1) * math.Exp(-math.Pow(float64(i-2*j), 2)/9) },
		"constant": func(int, int, int) float64 { return 1.5 },
		"zero row": func(s, i, j int) float64 { return rough(s, i, j) * float64(i) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, row := range []string{"{em},{row}", "r{em},{row}"} {
				d, err := tensorio.ReadData(x.files(t, ",240,250,260,270\n", row, ""), nil)
				x.check(t, d, err, "")
			}
			d, err := tensorio.ReadData(x.files(t, "", "{row}", ""), &tensorio.Options{Header: tensorio.No, Index: tensorio.No})
			x.check(t, d, err, "")
		})
	}
}

func TestOptionsDoNotPassRepeatedAxes(t *testing.T) {
	for _, row := range []string{"{pairs}", "{em},{x}", "{em},{ex},{x}"} {
		_, err := tensorio.ReadData(entry(rough).files(t, "", row, ""), &tensorio.Options{Header: tensorio.No, Index: tensorio.No})
		assert.ErrorContains(t, err, "an axis repeats", row)
	}
}

func TestEmptyRowsOfASampleAreMissing(t *testing.T) {
	bare := &tensorio.Options{Header: tensorio.No, Index: tensorio.No, Decimal: '.'}
	d, err := tensorio.ReadData(sampleFiles(t, "1,2\n,\n5,6\n7,8\n,\n", "1\t2\r\n3\t4\r\n\t\r\n\r\n7\t8\r\n"), bare)
	require.NoError(t, err)
	assert.Equal(t, "[1 1 NaN 3 5 NaN 7 7 2 2 NaN 4 6 NaN 8 8]", fmt.Sprint(d.Tensor.Data))
	_, err = tensorio.ReadData(sampleFiles(t, ",\n3,4\n5,6\n", "1,2\n3,4\n,\n"), bare)
	assert.ErrorContains(t, err, "empty rows")
}

func TestKindsOfLongTables(t *testing.T) {
	for name, c := range map[string]struct{ head, row, foot, refusal string }{
		"wide":               {head: "s,em,a,b,c,intensity\n", row: "s{s},{em},{row}"},
		"wide, scale":        {head: "s,em,240,250,260,270\n", row: "s{s},{em},{row}"},
		"settings":           {head: "By,me,here\nGain,5,6\n\ns,em,ex,y\n", row: "##{s},{em},{ex},{x}"},
		"value first":        {head: "y,s,em,ex\n", row: "{x},{s},{em},{ex}"},
		"value inside":       {head: "s,em,y,ex\n", row: "{s},{em},{x},x{ex}"},
		"units, footer":      {head: "s,em,ex,y\n,nm,nm,mV\n", row: "#s{s},{em},{ex},{x}", foot: "Total,,,9\n\nSaved by me\n"},
		"wide totals":        {head: "s,em,a,b,c,d,all\n", row: "s{s},{em},{row},{sum}", refusal: "totals"},
		"remarks":            {head: "s,em,ex,y,why\n", row: "s{s},{em},{ex},{x},f{x}"},
		"wide, remarks":      {head: "s,em,a,b,c,d,notes\n", row: "s{s},{em},{row},"},
		"wide, key last":     {head: "a,b,c,d,s,em\n", row: "{row},s{s},e{em}"},
		"last row of totals": {head: "s,em,ex,y\n", row: "s{s},{em},{ex},{x}", foot: "Total,1,2,3", refusal: "totals"},
		"unfolded":           {head: "id,a,b,c,d\n", row: "s{s}-{em},{row}", refusal: "unfolded"},
	} {
		for kind, x := range map[string]entry{"fractions": rough, "ratings": rating} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				d, err := decodeText(c.head+each(3, "", func(s int) string { return x.rows(c.row, s) })+c.foot, nil)
				x.check(t, d, err, c.refusal)
			})
		}
	}
}

func TestSliceOfTotals(t *testing.T) {
	x := entry(rough)
	text := "s,em,ex,y\n" + each(3, "", func(s int) string { return x.rows("{s},{em},x{ex},{x}", s) + x.rows("{s},{em},total,{sum}", s) })
	_, err := decodeText(text, nil)
	require.ErrorContains(t, err, "totals")
	_, err = decodeText(strings.ReplaceAll(text, "total,", "total,1"), nil)
	assert.NoError(t, err, "a variable of that name")
}

func TestLevelsKeepTheirLabels(t *testing.T) {
	// Each case has the cells of two levels in the first two rows, and again in the last two.
	for cells, want := range map[[4]string]tensorio.Axis{
		{"#A1", "B#", "#A1", "B#"}:         {Labels: []string{"#A1", "B#"}},
		{"1.1", "1.10", "1.1", "1.10"}:     {Labels: []string{"1.1", "1.10"}},
		{"007", "7", "007", "7"}:           {Labels: []string{"007", "7"}},
		{"300", "1.5", "300.0", "1.50"}:    {Values: []float64{1.5, 300}},
		{"a b", `"5"""`, "a\u00a0b", `5"`}: {Labels: []string{`5"`, "a b"}},
		{"9007199254740992", "9007199254740993", "9007199254740992", "9007199254740993"}: {Labels: []string{"9007199254740992", "9007199254740993"}},
	} {
		d, err := decodeText("a,b,v\n"+each(4, "\n", func(i int) string { return fmt.Sprintf("%s,%d,0.5", cells[i], i/2) }), nil)
		require.NoError(t, err, cells)
		want.Name = "a"
		assert.Equal(t, want, d.Axes[0])
	}
}

func TestAbsentAdmitsAModeThatHardlyRepeats(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := "user,item,day,stars\n" + each(50, "\n", func(i int) string { return fmt.Sprintf("%d,i%d,%d,%d", i%7, i, random.IntN(9), 1+random.IntN(5)) })
	_, err := decodeText(text, nil)
	require.ErrorContains(t, err, "Absent")
	d, err := decodeText(text, &tensorio.Options{Absent: sbtd.AbsentMissing})
	require.NoError(t, err)
	assert.Equal(t, []int{7, 50, 9}, d.Tensor.Dims)
}
