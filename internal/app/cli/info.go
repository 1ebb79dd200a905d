package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/format/hdf5"
	"github.com/go-sbtd/terracini/sbtd"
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
			info := chosen.Info()
			r := infoRecord{
				Version:   version,
				Backend:   info.Name,
				Kernel:    info.Kernel,
				Threads:   info.Threads,
				HDF5:      hdf5.Version(),
				MaxMemory: sbtd.DefaultMaxMemory(),
			}
			for _, b := range backend.Available() {
				r.Backends = append(r.Backends, b.Info().Name)
			}
			return write(cmd.OutOrStdout(), r, asJSON)
		}),
	}
	addBackendFlag(cmd, &chosen)
	addJSONFlag(cmd, &asJSON)
	return cmd
}

type infoRecord struct {
	Version   string   `json:"version"`
	Backend   string   `json:"backend"`
	Kernel    string   `json:"kernel"`
	Threads   int      `json:"threads"`
	Backends  []string `json:"backends"`
	HDF5      string   `json:"hdf5"`
	MaxMemory int64    `json:"max_memory"`
}

func (r infoRecord) String() string {
	return fmt.Sprintf(`version     %s
backend     %s
kernel      %s
threads     %d
backends    %s
hdf5        %s
max memory  %s
`, r.Version, r.Backend, r.Kernel, r.Threads, strings.Join(r.Backends, ", "), cmp.Or(r.HDF5, "not in this build"), humanize.IBytes(uint64(r.MaxMemory)))
}
