"""A call that all processes of an MPI communicator make together."""

import ctypes
import signal
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Protocol, TypeVar

import numpy as np

from ._arguments import Array, common_options
from ._library import AllReduce, Options, interruptible, library

T = TypeVar("T")


class Communicator(Protocol):
    """What is used of mpi4py's Comm."""

    def Allreduce(self, send: object, receive: Array) -> None: ...


class Processes:
    """Surrounds the whole of a call, so that an exception before it reaches the library is an error on all."""

    def __init__(self, comm: Communicator | None) -> None:
        self._comm, self._begun = comm, False
        self._failure: Exception | None = None
        if comm is not None:
            self._in_place, self._callback = import_module("mpi4py.MPI").IN_PLACE, AllReduce(self._allreduce)

    def __enter__(self) -> "Processes":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._comm is not None and error is not None and not self._begun:
            options = common_options("auto", None)
            options.allreduce = self._callback
            library().sbtd_abort(ctypes.byref(options), f"{type(error).__name__}: {error}".encode(errors="replace"))

    def _allreduce(self, x: "ctypes._Pointer[ctypes.c_double]", count: int, _: object) -> int:
        self._begun = True
        try:
            if self._comm is not None:
                # The view drops the byte order that ctypes states, which mpi4py 3 refuses.
                self._comm.Allreduce(self._in_place, np.ctypeslib.as_array(x, (count,)).view(np.float64))
        except Exception as error:
            self._failure = error
            return 1
        return 0

    def run(self, options: Options, job: Callable[[], T]) -> T:
        """Run a job that passes options to the library. With a communicator it stays on this thread, as MPI may ask."""
        if self._comm is None:
            return interruptible(options, job)
        flag = ctypes.c_int()
        options.allreduce, options.interrupt = self._callback, ctypes.pointer(flag)
        # Ctrl-C must not raise in the midst of a sum, which the others would wait for.
        takes_signals = threading.current_thread() is threading.main_thread()
        usual = signal.getsignal(signal.SIGINT) if takes_signals else None
        if callable(usual):
            signal.signal(signal.SIGINT, lambda *_: setattr(flag, "value", 1))
        try:
            return job()
        except ValueError as error:
            raise (self._failure or error) from None
        finally:
            if callable(usual):
                signal.signal(signal.SIGINT, usual)
                if flag.value:
                    usual(signal.SIGINT, None)
