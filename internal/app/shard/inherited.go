package shard

import (
	"context"
	"io/fs"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// witness is what can tell a job's own variables from those of the job that submitted it.
// sbatch passes on the whole environment, and Slurm overwrites only what applies.
type witness struct {
	env        environment
	proc       fs.FS                   // Linux's /proc
	arrayIndex func(job string) string // as squeue prints it, or "" if that is unknown
}

// inherited returns the variables that are set, but describe another job.
func (w witness) inherited() (names []string) {
	for _, v := range []struct {
		name  string
		stale func(name string) bool
	}{
		{"OMPI_COMM_WORLD_RANK", w.staleRank},
		{"PMI_RANK", w.staleRank},
		{"PMI_ID", w.staleRank},
		{"SLURM_STEP_NUM_TASKS", w.staleStep},
		{"SLURM_ARRAY_TASK_ID", w.staleSlurmArray},
		{"PBS_ARRAY_INDEX", w.stalePBSArray},
		{"PBS_ARRAYID", w.stalePBSArray},
	} {
		if w.env(v.name) != "" && v.stale(v.name) {
			names = append(names, v.name)
		}
	}
	return names
}

func (w witness) read(pid, file string) string {
	content, _ := fs.ReadFile(w.proc, pid+"/"+file) // what cannot be read proves nothing
	return string(content)
}

var (
	// mpiLauncher matches the programs that start the ranks of Open MPI, MPICH and Intel MPI.
	mpiLauncher = lazy.MustCompile(`(?m)^Name:\s*(mpirun|mpiexec|orte|prte|hydra|pmi_proxy)`)
	parentLine  = lazy.MustCompile(`(?m)^PPid:\s*(\d+)`)
	batchCgroup = lazy.MustCompile(`(?m)/step_batch(/|$)`)
)

// maxAncestors ends the walk up the processes, whose numbers may be reused during it.
const maxAncestors = 64

// staleRank reports whether an MPI variable was already there when Slurm started the task
// that this process descends from, with no MPI launcher since.
func (w witness) staleRank(name string) bool {
	task := w.env("SLURM_TASK_PID")
	atStart := strings.Split(w.read(task, "environ"), "\x00")
	if task == "" || !slices.Contains(atStart, name+"="+w.env(name)) {
		return false
	}
	if name == "PMI_RANK" && w.rankRepeatsStep() {
		return false
	}
	pid := "self"
	for range maxAncestors {
		status := w.read(pid, "status")
		parent := parentLine().FindStringSubmatch(status)
		if parent == nil || mpiLauncher.MatchString(status) {
			return false
		}
		if strings.Contains(status, "\nPid:\t"+task+"\n") {
			return true
		}
		pid = parent[1]
	}
	return false
}

// rankRepeatsStep reports whether the PMI variables are those that srun sets itself.
func (w witness) rankRepeatsStep() bool {
	return w.env("PMI_RANK") == w.env("SLURM_PROCID") && w.env("PMI_SIZE") == w.env("SLURM_STEP_NUM_TASKS") && !w.staleStep("")
}

// staleStep reports whether this is a batch script with the variables of a step. Slurm
// makes such a script task 0, and the only task of its node.
func (w witness) staleStep(string) bool {
	if w.env("SLURM_PROCID") != "0" {
		return false
	}
	if batchCgroup.MatchString(w.read("self", "cgroup")) {
		return true
	}
	if w.env("SLURM_HET_SIZE") != "" { // its steps count over several jobs
		return false
	}
	stepNodes, _ := natural(w.env("SLURM_STEP_NUM_NODES"))
	jobNodes, known := natural(w.env("SLURM_JOB_NUM_NODES"))
	// A list such as 2(x3),1 counts the step's tasks on each node.
	perNode := strings.FieldsFunc(w.env("SLURM_STEP_TASKS_PER_NODE"), func(r rune) bool { return r == '(' || r == ',' })
	neighbours := len(perNode) > 0 && perNode[0] != "1" && w.env("SLURM_NODEID") == "0"
	return known && stepNodes > jobNodes || neighbours && w.env("SLURM_GTIDS") == "0"
}

// staleSlurmArray asks Slurm, since the variables of a job that an array's job submitted
// look like those of the array's own.
func (w witness) staleSlurmArray(string) bool {
	job := w.env("SLURM_JOB_ID")
	_, isNumber := natural(job)
	return isNumber && job != w.env("SLURM_ARRAY_JOB_ID") && w.arrayIndex(job) == "N/A"
}

// stalePBSArray goes by the job's identifier, which in an array is like 1098[3].server.
func (w witness) stalePBSArray(string) bool {
	return w.env("PBS_JOBID") != "" && !strings.Contains(w.env("PBS_JOBID"), "[")
}

// squeueTimeout is Slurm's own default for a round trip to its controller.
const squeueTimeout = 10 * time.Second

func askSqueue(job string) string {
	ctx, cancel := context.WithTimeout(context.Background(), squeueTimeout)
	defer cancel()
	out, err := exec.CommandContext(ctx, "squeue", "--noheader", "--jobs="+job, "--format=%K").Output()
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(out))
}
