"""libsbtd through ctypes: the declarations of sbtd.h, its errors, its handles, and Ctrl-C."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_size_t, c_uint64, c_void_p
from typing import TypeVar

T = TypeVar("T")

AllReduce = ctypes.CFUNCTYPE(c_int, POINTER(c_double), c_int64, c_void_p)


class CAxis(ctypes.Structure):
    """sbtd_axis."""

    _fields_ = [("name", c_char_p), ("values", POINTER(c_double)), ("labels", POINTER(c_char_p))]


class Options(ctypes.Structure):
    """sbtd_options."""

    _fields_ = [
        ("size", c_size_t),
        ("method", c_char_p),
        ("backend", c_char_p),
        ("max_memory", c_int64),
        ("interrupt", POINTER(c_int)),
        ("terms", c_int64),
        ("weights", c_void_p),
        ("nonnegative", POINTER(c_int64)),
        ("nonnegative_count", c_int64),
        ("jackknife", c_int64),
        ("samples", c_int64),
        ("starts", c_int64),
        ("seed", c_uint64),
        ("workers", c_int64),
        ("max_iterations", c_int64),
        ("tolerance", c_double),
        ("target", c_double),
        ("no_compression", c_int64),
        ("level", c_double),
        ("halves", c_int64),
        ("absent", c_char_p),
        ("indices", c_void_p),
        ("count", c_int64),
        ("sum_repeats", c_int64),
        ("offset", POINTER(c_int64)),
        ("extent", POINTER(c_int64)),
        ("row_major", c_int64),
        ("storage", c_char_p),
        ("allreduce", AllReduce),
        ("context", c_void_p),
        ("language", c_char_p),
        ("jobs", c_int64),
        ("no_compress", c_int64),
        ("axes", POINTER(CAxis)),
        ("reading", c_char_p),
        ("command", c_char_p),
        ("refit", c_char_p),
        ("report", c_int64),
        ("tol", c_double),
    ]


class ReadOptions(ctypes.Structure):
    """sbtd_read_options."""

    _fields_ = [
        ("size", c_size_t),
        ("var", c_char_p),
        ("ll1", POINTER(c_int64)),
        ("ll1_count", c_int64),
        ("transpose", c_int64),
        ("header", c_int64),
        ("index", c_int64),
        ("decimal", c_int64),
        ("max_file_size", c_int64),
        ("weights_var", c_char_p),
        ("absent", c_char_p),
        ("sum_repeats", c_int64),
    ]


class MemoryLimitError(MemoryError, ValueError):
    """The job needs more memory than max_memory, and was not started."""


# By the codes of sbtd.h. Every other code is bad input.
_ERRORS: dict[int, type[Exception]] = {
    8: MemoryLimitError, 10: OSError, 11: InterruptedError, 12: RuntimeError, 13: RuntimeError,
}

# The arguments of each function: int, int64_t or a pointer.
_TYPES = {"i": c_int, "l": c_int64, "p": c_void_p}
_SIGNATURES = {
    "cpd_kappa": "iplppp",
    "new_cpd": "iplpppp",
    "new_tucker": "ipppppp",
    "new_train": "ipppp",
    "new_sum": "lpp",
    "read_model": "ppp",
    "read_factors": "lppp",
    "read_data": "lppp",
    "label_model": "ppp",
    "write_model": "pp",
    "free_model": "p",
    "get_number": "ppp",
    "get_text": "ppp",
    "get_size": "ppipp",
    "get_array": "ppillpl",
    "get_model": "pp",
    "get_fit": "plp",
    "free_result": "p",
    "describe_model": "pp",
    "describe_term": "plp",
    "condition": "ppp",
    "assess": "ippppp",
    "fit": "ippppp",
    "fit_from": "ippppp",
    "rank": "ipplppp",
    "project": "ippppp",
    "abort": "pp",
}

# A signal that another thread receives does not wake the main one, so it looks this often.
_POLL_SECONDS = 0.05


@functools.cache
def library() -> ctypes.CDLL:
    """Load the library at its first use, so that a process that has only imported us may still fork."""
    loaded = ctypes.CDLL(os.path.join(os.path.dirname(__file__), "libsbtd.so"))
    loaded.sbtd_last_error.restype = c_char_p
    for name, signature in _SIGNATURES.items():
        getattr(loaded, "sbtd_" + name).argtypes = [_TYPES[letter] for letter in signature]
    return loaded


def check(code: int) -> None:
    """Raise the error of the call that this thread has just made, if any."""
    if code:
        raise _ERRORS.get(code, ValueError)(library().sbtd_last_error().decode())


def integers(values: Sequence[int]) -> "ctypes.Array[c_int64]":
    return (c_int64 * len(values))(*values)


def pointers(addresses: Sequence[int | None]) -> "ctypes.Array[c_void_p]":
    return (c_void_p * len(addresses))(*addresses)


H = TypeVar("H", bound="Handle")


class Handle(c_void_p):
    """A handle that a with statement frees."""

    @classmethod
    def of(cls: type[H], function: Callable[..., int], *arguments: object) -> H:
        """Call a function whose last argument receives a handle, as some do even with an error."""
        handle = cls()
        try:
            check(function(*arguments, ctypes.byref(handle)))
        except BaseException:
            handle.__exit__()
            raise
        return handle

    def __enter__(self: H) -> H:
        return self

    def __exit__(self, *_: object) -> None:
        raise NotImplementedError


def interruptible(options: Options, job: Callable[[], T]) -> T:
    """Run a job that passes options to the library, and end it if a signal handler raises.

    Python handles signals on the main thread only, and not during a C call, so the job gets a thread of its own.
    """
    if threading.current_thread() is not threading.main_thread():
        return job()
    flag = c_int()
    options.interrupt = ctypes.pointer(flag)
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=work, name="terracini")
    try:
        worker.start()
        while not wait([outcome], _POLL_SECONDS).done:
            pass
    finally:
        # A second Ctrl-C may end this wait too. The job holds its own arrays, so that is safe.
        flag.value = 1
        if worker.is_alive():
            worker.join()
    return outcome.result()
