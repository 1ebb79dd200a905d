// Package browser_test opens the pages of --report in Chromium, which is $CHROMIUM or else found on the PATH.
package browser_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The sample at the index outlier has a label that reads as markup, and far more noise than the others.
const outlier, markup = 7, `"></i><img src=x.png>&lt;`

// table is a long table of two terms, whose names and labels all read as markup.
func table(t *testing.T) []byte {
	rows, noise := [][]string{{"<b>sample", "</svg><script>", "<h1>time", "value"}}, rand.New(rand.NewPCG(1, 2))
	for i := range 30 {
		label, sd, first, second := fmt.Sprintf("<u>%02d WWWWWWWW of a long name", i), 0.02, 1+noise.Float64(), 1+noise.Float64()
		if i == outlier {
			label, sd = markup, 0.3
		}
		for j := range 40 {
			for k := range 5 {
				x, y := float64(j)/8, float64(k)
				value := first*math.Exp(-(x-1)*(x-1))*(1+y) + second*math.Exp(-(x-3)*(x-3))*(5-y) + sd*noise.NormFloat64()
				rows = append(rows, []string{label, fmt.Sprint(300 + 5*j), fmt.Sprint("<s>", k), fmt.Sprint(value)})
			}
		}
	}
	var text bytes.Buffer
	require.NoError(t, csv.NewWriter(&text).WriteAll(rows))
	return text.Bytes()
}

// pages writes them into a new folder.
func pages(t *testing.T) (dir string) {
	dir = t.TempDir()
	run := func(in, program string, arguments ...string) {
		cmd := exec.Command(program, arguments...)
		cmd.Dir = in
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	sbtd := filepath.Join(dir, "sbtd")
	run("..", "go", "build", "-o", sbtd)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "<q>.csv"), table(t), 0o600))
	for _, line := range []string{
		"rank <q>.csv --ranks 1-3 --starts 2 --samples 0 -o models --report rank.html",
		"assess <q>.csv models/rank-2.json --samples 0 --report assess.html",
		"fit <q>.csv --model btd:2x2x2 -o block.json",
		"assess <q>.csv block.json --report block.html",
	} {
		run(dir, sbtd, strings.Fields(line)...)
	}
	content, err := os.ReadFile(filepath.Join(dir, "assess.html"))
	require.NoError(t, err)
	notebook := `<!DOCTYPE html><meta charset="utf-8"><iframe sandbox="allow-same-origin" srcdoc="` + html.EscapeString(string(content)) + `"></iframe>`
	require.NoError(t, os.WriteFile(filepath.Join(dir, "notebook.html"), []byte(notebook), 0o600))
	return dir
}

func chromium(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(cmp.Or(os.Getenv("CHROMIUM"), "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // as root it does not start otherwise
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	require.NoError(t, chromedp.Run(ctx))
	return ctx
}

// open shows a file in a new tab, which must request nothing else and print no message until the test ends.
func open(ctx context.Context, t *testing.T, path string, width int64) context.Context {
	tab, closeTab := chromedp.NewContext(ctx)
	var lock sync.Mutex
	var events []string
	chromedp.ListenTarget(tab, func(event any) {
		lock.Lock()
		defer lock.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			events = append(events, "request for "+filepath.Base(e.Request.URL))
		case *log.EventEntryAdded:
			events = append(events, e.Entry.Text)
		case *runtime.EventConsoleAPICalled, *runtime.EventExceptionThrown:
			events = append(events, fmt.Sprintf("%T", e))
		}
	})
	t.Cleanup(func() {
		closeTab()
		lock.Lock()
		defer lock.Unlock()
		assert.Equal(t, []string{"request for " + filepath.Base(path)}, events)
	})
	require.NoError(t, chromedp.Run(tab, emulation.SetDeviceMetricsOverride(width, 800, 1, width < 500), chromedp.Navigate("file://"+path)))
	return tab
}

// evaluate gives the script all(selector), which lists elements.
func evaluate[T any](tab context.Context, t *testing.T, script string) (result T) {
	require.NoError(t, chromedp.Run(tab, chromedp.Evaluate("{const all = s => [...document.querySelectorAll(s)];"+script+"}", &result)))
	return result
}

// misfits lists the texts that are smaller than %g pixels, leave the page or their panel, or lie on another upright tick.
const misfits = `all('h1,h2,h3,p,pre,th,td,text,.y').filter(e => {
	const box = e.getBoundingClientRect(), room = (e.closest('.panel') ?? document.body).getBoundingClientRect();
	const scale = e.getScreenCTM ? Math.hypot(e.getScreenCTM().a, e.getScreenCTM().b) : 1;
	const upright = 'svg[role]>svg>text:not(.slanted)', ticks = e.matches(upright) ? [...e.closest('.plot').querySelectorAll(upright)] : [];
	const hits = ticks.map(o => o.getBoundingClientRect()).filter(o => o.left < box.right && box.left < o.right && o.top+3 < box.bottom && box.top+3 < o.bottom);
	return box.width > 0 && (scale*parseFloat(getComputedStyle(e).fontSize) < %g || box.left < room.left-2 || box.right > room.right+2 || hits.length > 1);
}).map(e => e.textContent)`

// hover moves the pointer to an element, and returns the tip that appears.
func hover(tab context.Context, t *testing.T, element string) string {
	at := evaluate[[2]float64](tab, t, "const e = "+element+`; e.scrollIntoView({block: 'center'});
		const box = e.getBoundingClientRect(); [box.x + box.width/2, box.y + box.height/2]`)
	require.NoError(t, chromedp.Run(tab, chromedp.MouseEvent(input.MouseMoved, at[0], at[1])))
	return evaluate[string](tab, t, `all('.plot *').map(e => getComputedStyle(e, '::after').content).filter(c => c != 'none').join().replaceAll('\\"', '"')`)
}

func TestPages(t *testing.T) {
	dir, ctx := pages(t), chromium(t)
	for name, sections := range map[string]string{
		"assess": "Loadings,Scores,Samples,Residuals",
		"rank":   "Over the ranks,Loadings at rank 2,Scores at rank 2,Samples at rank 2,Residuals at rank 2",
		"block":  "Terms,Samples,Residuals",
	} {
		for _, width := range []int64{375, 720, 1200} {
			t.Run(fmt.Sprint(name, " at ", width), func(t *testing.T) {
				tab := open(ctx, t, filepath.Join(dir, name+".html"), width)
				assert.Equal(t, sections, evaluate[string](tab, t, `all('section:has(figure) h2').map(e => e.textContent).join()`))
				assert.Empty(t, evaluate[[]string](tab, t, `all('img,script,b,u,s,q,.plot h1').map(e => e.outerHTML)`), "labels became markup")
				text := evaluate[string](tab, t, `document.body.innerText`)
				assert.Contains(t, text, "</svg><script>")
				assert.Regexp(t, `(?s)Verdict.*sbtd \w+ '<q>.csv' .* --report `+name+`.html.*Terracini `, text)
				assert.Empty(t, evaluate[[]string](tab, t, fmt.Sprintf(misfits, 11.9)))

				// The outlier is the highest point among the residuals, and has the darkest column of the first map.
				want := " “" + markup + "”"
				assert.Contains(t, hover(tab, t, `all('.panel').find(p => p.textContent.startsWith('Residual')).querySelectorAll('circle').values().
					reduce((a, b) => a.getBoundingClientRect().y < b.getBoundingClientRect().y ? a : b)`), want)
				assert.Equal(t, width, evaluate[int64](tab, t, `document.documentElement.scrollWidth`), "the page scrolls sideways")
				assert.Contains(t, hover(tab, t, `all('.cells')[0].lastChild`), want)
			})
		}
	}

	t.Run("print", func(t *testing.T) {
		const a4 = 673 // pixels within the margins
		tab := open(ctx, t, filepath.Join(dir, "rank.html"), a4)
		var pdf []byte
		require.NoError(t, chromedp.Run(tab, emulation.SetEmulatedMedia().WithMedia("print"), chromedp.ActionFunc(func(ctx context.Context) (err error) {
			pdf, _, err = page.PrintToPDF().WithPaperWidth(8.27).WithPaperHeight(11.69).Do(ctx)
			return err
		})))
		assert.InDelta(t, 3, bytes.Count(pdf, []byte("/Type /Page\n")), 1, "sheets")
		assert.Empty(t, evaluate[[]string](tab, t, fmt.Sprintf(misfits, 9.3)), "below 7 points")
	})

	t.Run("notebook without scripts", func(t *testing.T) {
		tab := open(ctx, t, filepath.Join(dir, "notebook.html"), 1200)
		assert.Equal(t, 9, evaluate[int](tab, t, `[...frames[0].document.querySelectorAll('.plot>svg')].filter(e => e.clientHeight > 100 && e.clientWidth > 50).length`))
	})
}
