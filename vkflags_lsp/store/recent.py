"""A cache in memory that is bounded by the sizes of what it holds."""

from collections import OrderedDict
from typing import Generic, TypeVar

Kept = TypeVar("Kept")


class Recent(Generic[Kept]):
    """Drops what was used least recently, but never the last that was put."""

    def __init__(self, room: int) -> None:
        self._whole = self._room = room
        self._kept: OrderedDict[str, tuple[Kept, int]] = OrderedDict()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """Another process starts with an empty one."""
        return Recent, (self._whole,)

    def get(self, key: str) -> Kept | None:
        if key not in self._kept:
            return None
        self._kept.move_to_end(key)
        return self._kept[key][0]

    def put(self, key: str, value: Kept, size: int) -> None:
        self.drop(key)
        self._kept[key] = value, size
        self._room -= size
        while self._room < 0 and len(self._kept) > 1:
            self.drop(next(iter(self._kept)))

    def drop(self, key: str) -> None:
        if key in self._kept:
            self._room += self._kept.pop(key)[1]
