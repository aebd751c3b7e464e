"""Runs Python's garbage collector at chosen moments, so that it visits most objects just once.

Nearly all that outlives the work on one file is an index or a result, which stays for long.
"""

import gc

_BACKSTOP = 2_000_000  # new objects, after which Python collects by itself
_YOUNG = 100_000
_OLD = 250_000  # about 30 MB


class Collector:
    def __init__(self) -> None:
        self._kept = 0  # objects, since all were last collected
        self._has_dropped = False

    def take_over(self) -> None:
        gc.set_threshold(_BACKSTOP)

    def dropped(self) -> None:
        """Some of what was kept has become garbage."""
        self._has_dropped = True

    def pause(self, frugal: bool) -> None:
        """For when no run is under way. A tenth of what is new is garbage: not worth much time."""
        if self._has_dropped and self._kept + gc.get_count()[0] > _OLD:
            self.collect_all()
        elif (new := gc.get_count()[0]) > _YOUNG:
            self._kept += new - gc.collect() if frugal else new
            gc.freeze()

    def collect_all(self) -> None:
        gc.unfreeze()
        gc.collect()
        gc.freeze()
        self._kept, self._has_dropped = 0, False
