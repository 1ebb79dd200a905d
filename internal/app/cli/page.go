package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/system/atomicfile"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// argumentsKey finds the words of the command line in a command's context.
type argumentsKey struct{}

// page is the file that --report names, if any.
type page struct {
	path string
	data sbtd.Data
}

func (p *page) addFlag(cmd *cobra.Command) {
	cmd.Flags().Var(parsedFlag{"FILE", func(path string) error {
		p.path = path
		if !slices.Contains([]string{".html", ".htm"}, strings.ToLower(filepath.Ext(path))) {
			return errors.New("want a name that ends in .html")
		}
		return nil
	}}, "report", "write the findings and their plots as one page, FILE.html, to send or to print")
}

// accept keeps the data, if there is to be a page.
func (p *page) accept(x sbtd.Data) {
	if p.path != "" {
		p.data = x
	}
}

// describe adds to from what only the page shows. Without a model, or room for its residuals, the page has none.
func (p *page) describe(cmd *cobra.Command, from *report.Source, m *sbtd.Model, opts sbtd.Options) {
	if p.path == "" {
		return
	}
	words := []string{"sbtd"}
	arguments, _ := cmd.Context().Value(argumentsKey{}).([]string)
	for _, word := range arguments {
		words = append(words, shellWord(word))
	}
	from.Command, from.Version = strings.Join(words, " "), cmd.Root().Version
	if m == nil || cmd.Context().Err() != nil {
		return
	}
	restore := besideData(&opts.MaxMemory, p.data)
	if residuals, err := sbtd.Residuals(cmd.Context(), p.data, m, &opts); restore(err) != nil {
		complain(cmd.ErrOrStderr(), fmt.Errorf("the page shows no residuals: %w", withLimitFlag(err)))
	} else {
		from.Residuals = residuals
	}
}

// write saves the page, and notes that in the report.
func (p *page) write(r *report.Report) error {
	if p.path == "" {
		return nil
	}
	if err := atomicfile.Write(p.path, r.WriteHTML); err != nil {
		return err
	}
	note(r, "Wrote", p.path)
	r.Fields = append(r.Fields, argument("report", p.path))
	return nil
}

// suggested is nil if no rank is.
func suggested(res sbtd.RankResult) *sbtd.Model {
	if at := slices.IndexFunc(res.Fits, func(f sbtd.RankFit) bool { return f.Rank == res.SuggestedRank }); at >= 0 {
		return res.Fits[at].Model
	}
	return nil
}
