"""Counts the engine's work, so that no code can hold it up and no result depends on a clock."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class OverBudget(Exception):
    pass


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
    def allowing(self, amount: int) -> Iterator[None]:
        outer, self.limit = self.limit, min(self.limit, self.spent + amount)
        try:
            yield
        finally:
            self.limit = outer


METER = _Meter()
