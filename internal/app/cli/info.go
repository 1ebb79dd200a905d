package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/format/hdf5"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// IsolateHDF5 has HDF5 files read by child processes, so that one that crashes the library gets an error.
// main calls it first: in such a child it does not return.
func IsolateHDF5() { hdf5.Isolate() }

func newInfo(version string) *cobra.Command {
	var (
		chosen backend.Backend
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "info",
		Short: "Show the version, backend and memory limit",
		Long: `Show the version, the backend with its processor kernel and thread count, the
backends and HDF5 library in this build, and the default of --max-memory.

OpenBLAS picks its kernel by processor model, and a slow one for a model that it
does not know. Check here first if it runs slower than expected.`,
		Args: cobra.NoArgs,
		RunE: work(func(cmd *cobra.Command, _ []string) error {
			return writeInfo(cmd.OutOrStdout(), version, chosen.Info(), asJSON)
		}),
	}
	addBackendFlag(cmd, &chosen)
	addJSONFlag(cmd, &asJSON)
	return cmd
}

func writeInfo(w io.Writer, version string, chosen backend.Info, asJSON bool) error {
	var backends report.Texts
	for _, b := range backend.Available() {
		backends = append(backends, b.Info().Name)
	}
	if asJSON {
		return (&report.Report{Fields: []report.Field{
			{Key: "version", Value: report.Text(version)},
			{Key: "backend", Value: report.Text(chosen.Name)},
			{Key: "kernel", Value: report.Text(chosen.Kernel)},
			{Key: "threads", Value: report.Count(chosen.Threads)},
			{Key: "backends", Value: backends},
			{Key: "hdf5", Value: report.Text(hdf5.Version())},
			{Key: "max_memory", Value: report.Number(sbtd.DefaultMaxMemory())},
		}}).WriteJSON(w)
	}
	_, err := fmt.Fprintf(w, `version     %s
backend     %s
kernel      %s
threads     %d
backends    %s
hdf5        %s
max memory  %s
`, version, chosen.Name, chosen.Kernel, chosen.Threads, strings.Join(backends, ", "), cmp.Or(hdf5.Version(), "not in this build"), humanize.IBytes(uint64(sbtd.DefaultMaxMemory())))
	return err
}
