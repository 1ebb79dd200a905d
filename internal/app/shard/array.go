package shard

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// arrayJob returns this job's place in a job array, and whether it is in one. Slurm comes
// first, since a plugin of it imitates the variables of PBS.
func (env environment) arrayJob() (job Shard, inArray bool, err error) {
	switch {
	case env("SLURM_ARRAY_TASK_ID") != "":
		job, err = env.slurmArray()
	case env("SGE_TASK_ID") != "" && env("SGE_TASK_ID") != "undefined":
		job, err = env.gridEngineArray()
	case env("LSB_JOBINDEX") != "" && env("LSB_JOBINDEX") != "0":
		job, err = env.lsfArray()
	case env("PBS_ARRAY_INDEX") != "" || env("PBS_ARRAYID") != "":
		err = errors.New("PBS does not tell a job the size of its array: give I/N, such as $PBS_ARRAY_INDEX/10 " +
			"(in Torque $PBS_ARRAYID/10) for the indices 0-9")
	default:
		return whole, false, nil
	}
	return job, true, err
}

// slurmArray needs the indices to form one range, since Slurm does not pass on their list.
func (env environment) slurmArray() (Shard, error) {
	n, err := env.numbers("SLURM_ARRAY_TASK_ID", "SLURM_ARRAY_TASK_MIN", "SLURM_ARRAY_TASK_MAX", "SLURM_ARRAY_TASK_COUNT")
	if err != nil {
		return Shard{}, err
	}
	id, first, last, count, step := n[0], n[1], n[2], n[3], 1
	if env("SLURM_ARRAY_TASK_STEP") != "" {
		if n, err = env.numbers("SLURM_ARRAY_TASK_STEP"); err != nil {
			return Shard{}, err
		}
		step = max(1, n[0])
	}
	// The step is not inferred from the count: to job 0, the list 0,1,4 looks like 0,2,4.
	job, err := placeInRange(id, first, last, step)
	if err != nil || job.Count != count {
		return Shard{}, fmt.Errorf("the job array's indices are not one evenly spaced range (index %d of %d, from %d to %d in steps of %d): "+
			"submit it as --array=FIRST-LAST[:STEP], or give I/N", id, count, first, last, step)
	}
	return job, nil
}

func (env environment) gridEngineArray() (Shard, error) {
	n, err := env.numbers("SGE_TASK_ID", "SGE_TASK_FIRST", "SGE_TASK_LAST", "SGE_TASK_STEPSIZE")
	if err != nil {
		return Shard{}, err
	}
	return placeInRange(n[0], n[1], n[2], n[3])
}

// lsfRange matches a job name such as fits[1-20:2]%4.
var lsfRange = lazy.MustCompile(`\[(\d+)-(\d+)(?::(\d+))?\](?:%\d+)?$`)

// lsfArray reads the job's name, since no variable holds the first index. To assume 1
// would leave files undone in any other array.
func (env environment) lsfArray() (Shard, error) {
	id, err := env.numbers("LSB_JOBINDEX")
	if err != nil {
		return Shard{}, err
	}
	bounds := lsfRange().FindStringSubmatch(strings.TrimSpace(env("LSB_JOBNAME")))
	if bounds == nil {
		return Shard{}, errors.New("LSB_JOBNAME does not give the array's indices as one range: give I/N, " +
			"such as $((LSB_JOBINDEX-1))/$LSB_JOBINDEX_END for indices from 1")
	}
	first, _ := natural(bounds[1])
	last, _ := natural(bounds[2])
	step, _ := natural(bounds[3])
	return placeInRange(id[0], first, last, step)
}

// placeInRange returns the place of id among first, first+step, … up to last.
func placeInRange(id, first, last, step int) (Shard, error) {
	step = max(1, step)
	if id < first || id > last || (id-first)%step != 0 {
		return Shard{}, fmt.Errorf("the job's index %d is not among those from %d to %d in steps of %d: give I/N", id, first, last, step)
	}
	return Shard{(id - first) / step, (last-first)/step + 1}, nil
}
