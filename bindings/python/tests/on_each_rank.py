"""What test_across_mpi runs under mpirun."""

import signal
import threading

import numpy as np
import pytest
from mpi4py import MPI
from test_entries import SHAPE, incomplete

from terracini import Block, Entries, assess, fit, rank

comm = MPI.COMM_WORLD
me, last = comm.rank, comm.size - 1
data, indices, values = incomplete()
holders = max(last, 1)  # the last of several holds nothing
rows, mine = np.array_split(np.arange(SHAPE[0]), holders)[me:me + 1], np.arange(len(values)) % holders == me
block = Block(data[rows[0]], (rows[0][0], 0, 0), SHAPE) if rows else Block([], (), SHAPE)
share = Entries(indices[:, mine], values[mine], SHAPE, "missing")

alone = fit(data, 2)
want = assess(data, alone, samples=0, halves=1)
for part in block, share:
    cp = fit(part, 2, starts=2, comm=comm)
    assert cp.rel_error == pytest.approx(alone.rel_error, rel=1e-9)
    got = assess(part, alone, samples=0, halves=1, comm=comm)
    np.testing.assert_allclose(got.lower[0], want.lower[0], rtol=1e-7)
    np.testing.assert_allclose(got.half_congruence, want.half_congruence, rtol=1e-6)
    assert len(set(comm.allgather(cp.factors[1].tobytes() + got.upper[2].tobytes()))) == 1
assert rank(share, [1, 2, 3], starts=1, comm=comm).suggested_rank == 2

ones = np.ones(np.shape(block.array))
for error, says, bad in [
    (ValueError, "starts must be", dict(starts=-1)),
    (MemoryError, "memory", dict(max_memory=100)),
    (ValueError, "negative", dict(weights=-ones)),
]:
    with pytest.raises(error, match=says):
        fit(block, 2, comm=comm, **dict(weights=ones) | (bad if me == 0 else {}))
if last:
    with pytest.raises(ValueError, match="overlap"):
        fit(Block(data, (0, 0, 0), SHAPE), 2, comm=comm)
    with pytest.raises(ValueError, match="two processes list"):
        fit(Entries(indices, values, SHAPE, "zero"), 2, comm=comm)


class Interrupting:
    """Gives process 0 a Ctrl-C in the midst of the work, and checks the thread of each sum."""

    sums = 0

    def Allreduce(self, send, receive):
        assert threading.current_thread() is threading.main_thread()
        self.sums += 1
        if self.sums == 60 and me == 0:
            signal.raise_signal(signal.SIGINT)
        comm.Allreduce(send, receive)


with pytest.raises(KeyboardInterrupt if me == 0 else InterruptedError):
    fit(share, 3, starts=10000, comm=Interrupting())
comm.Barrier()
print("agreed")
