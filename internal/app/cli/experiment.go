package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/app/experiment"
)

const (
	// What the paper did and found.
	paperTrials    = 2000
	paperDeviation = 2e-5
	paperSpeedUp   = 9.5
	// mostTrials is about a week's work for a core, and gigabytes to merge.
	mostTrials = 10_000_000
)

// experimenter holds the flags of "sbtd experiment".
type experimenter struct {
	plan experiment.Plan
	json bool
}

func newExperiment(version string) *cobra.Command {
	e := experimenter{plan: experiment.Plan{N: experiment.DefaultN(), Trials: paperTrials, Version: version}}
	cmd := &cobra.Command{
		Use:   "experiment -o DIR",
		Short: "Repeat the numerical experiments of the paper",
		Long: `Repeat the experiments of Dewaele, Breiding and Vannieuwenhoven, "The condition
number of many tensor decompositions is invariant under Tucker compression".

A trial draws a 4×4×2 sum G of two (2,2,1) blocks whose κ grows with N, and
inflates it to a 60×40×40 tensor A. It computes κ of both, fits both from random
starts, and compares each fit with the truth. DIR receives trials.csv, and the
plots kappa, bound and iterations as PNG and SVG. The default run takes minutes.

All results but the timings follow from the seed, whatever --jobs and --shard are.
The same command resumes an interrupted run, and a larger --trials extends one.
Shards share one DIR, and the last to finish writes the results. A DIR made with
another seed, list of N, backend or version of sbtd is refused.`,
		Example: `  sbtd experiment -o results --trials 20
  sbtd experiment -o steep --n 1000,3000,10000 --seed 7
  srun sbtd experiment -o results --shard auto`,
		Args: e.check,
		RunE: work(e.run),
	}
	cmd.Flags().StringVarP(&e.plan.Dir, "output", "o", "", "the directory `DIR` for the results (required)")
	addCountFlag(cmd, &e.plan.Trials, "trials", fmt.Sprintf("how many trials for each value of N (default %d)", paperTrials))
	defaultN := strings.ReplaceAll(strings.Trim(fmt.Sprint(e.plan.N), "[]"), " ", ",")
	cmd.Flags().Var(parsedFlag{"LIST", e.parseN}, "n", "the values of N (default "+defaultN+")")
	cmd.Flags().Uint64Var(&e.plan.Seed, "seed", 0, "the seed `N` of the tensors and the starts")
	addShardFlag(cmd, &e.plan.Shard, "trials")
	addJobsFlag(cmd, &e.plan.Jobs, "trials")
	addBackendFlag(cmd, &e.plan.Backend)
	addJSONFlag(cmd, &e.json)
	return cmd
}

func (e *experimenter) parseN(list string) error {
	e.plan.N = nil
	for _, text := range strings.Split(list, ",") {
		n, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || n < 1 {
			return errors.New("want whole numbers from 1, such as 10,100,1000")
		}
		e.plan.N = append(e.plan.N, n)
	}
	return nil
}

func (e *experimenter) check(cmd *cobra.Command, args []string) error {
	switch {
	case e.plan.Dir == "":
		return errors.New("name the directory for the results with -o")
	case e.plan.Trials > mostTrials/len(e.plan.N):
		return fmt.Errorf("--trials for all N together may be at most %d", mostTrials)
	}
	return cobra.NoArgs(cmd, args)
}

func (e *experimenter) run(cmd *cobra.Command, _ []string) error {
	x, err := experiment.Open(e.plan)
	if err != nil {
		return err
	}
	status := newStatusLine(cmd.ErrOrStderr())
	err = x.Run(cmd.Context(), newProgress(status, x.Pending(), "trials").advance)
	status.close()
	if err != nil {
		if cmd.Context().Err() != nil {
			complain(cmd.ErrOrStderr(), errors.New("the finished trials are saved, and the same command resumes"))
		}
		return err
	}
	r := experimentRecord{Output: jsonText(e.plan.Dir), Seed: e.plan.Seed, Backend: e.plan.Backend.Info().Name, Ran: x.Pending()}
	var summary *experiment.Summary
	if r.Done, r.Total, summary, err = x.Merge(); err != nil {
		return err
	}
	if r.Complete = summary != nil; r.Complete {
		r.Findings = newFindings(summary)
	}
	if e.json {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(r)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), r.String())
	return err
}
