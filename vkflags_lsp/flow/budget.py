"""Counts the engine's work, so that no code can hold it up and no result depends on a clock.

docs/limits.md lists these limits for users.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MOST_DEPTH = 10  # calls within calls
STATEMENT = 20  # what one costs, apart from the merging of values
FUNCTION_BUDGET, BUDGET_PER_BYTE = 30_000, 3  # At twice that, a function is given up.
LARGEST_DECLARATION = 64 << 10  # in bytes
CALL_BUDGET = 20_000  # for a call that is given known bits
HANDLE_BUDGET = 7_000  # for one that is given or gives handles, Vulkan's structs or other flags
LIGHT_BUDGET = 2_500  # for any other, and for the value of a constant
FAR_BUDGET = 3_000  # for all the calls of a function that names no bit and no command itself
BACKSTOP_SECONDS = 20.0  # for one function, and for each 100 kB of it


class OverBudget(Exception):
    pass


class Stalled(BaseException):
    """A run has outlasted any budget, so some loop fails to spend it. That is a bug."""


class _Meter:
    """One unit is about one value merged, or one condition compared."""

    __slots__ = ("limit", "spent")

    def __init__(self) -> None:
        self.spent = 0
        self.limit = sys.maxsize

    def spend(self, amount: int) -> None:
        self.spent += amount
        if self.spent > self.limit:
            raise OverBudget

    @property
    def left(self) -> int:
        return self.limit - self.spent

    @contextmanager
    def apart(self, amount: int) -> Iterator[None]:
        """Work whose result is shared, and so must not depend on who asks first, nor cost them."""
        outer = self.spent, self.limit
        self.spent, self.limit = 0, amount
        try:
            yield
        finally:
            self.spent, self.limit = outer


METER = _Meter()


def _stall(*_: object) -> None:
    raise Stalled


@contextmanager
def backstop(size: int) -> Iterator[None]:
    """Raises Stalled in the run of a function of `size` bytes, if that takes far too long."""
    seconds = BACKSTOP_SECONDS * (1 + size / 100_000)
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        if signal.getsignal(signal.SIGVTALRM) is not _stall:
            signal.signal(signal.SIGVTALRM, _stall)
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        return
    target = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(Stalled)
    timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, target)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
