"""Worker processes that end with their parent, and whose death costs one file at most."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from typing import Any, TypeVar

Result = TypeVar("Result")
_CAN_FORK = sys.platform == "linux"
_MOST_ON_WINDOWS = 61  # It can wait on no more handles at once.


def _start(prepare: Callable[..., None] | None, *arguments: Any) -> None:
    def watch_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    threading.Thread(target=watch_parent, daemon=True).start()
    if prepare:
        prepare(*arguments)


def start_pool(
    count: int, fork: bool, prepare: Callable[..., None] | None = None, *arguments: Any
) -> ProcessPoolExecutor:
    """Forking shares the parent's data for free, but is safe only on Linux and without threads."""
    method = "fork" if fork and _CAN_FORK else "spawn"
    # A spawned Python would import from the current folder, which is the project being checked.
    os.environ["PYTHONSAFEPATH"] = "1"
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    context = multiprocessing.get_context(method)
    return ProcessPoolExecutor(count, context, _start, (prepare, *arguments))


def stop_pool(pool: ProcessPoolExecutor) -> None:
    """Does not wait for work that is under way."""
    for process in list((pool._processes or {}).values()):
        process.terminate()
    pool.shutdown(wait=True, cancel_futures=True)


def run_batches(
    job: Callable[[list[str]], Result],
    batches: list[list[str]],
    count: int,
    prepare: Callable[..., None] | None = None,
    *arguments: Any,
) -> Iterator[tuple[list[str], Result | None]]:
    """Yields each batch with its result, in any order. None is for a file that ends its worker.

    When a worker dies, the unfinished files run again one at a time, which finds the cause.
    """
    unfinished = dict(enumerate(batches))
    pool = start_pool(count, True, prepare, *arguments)
    try:
        with contextlib.suppress(BrokenExecutor):
            futures = {pool.submit(job, batch): number for number, batch in unfinished.items()}
            for future in as_completed(futures):
                result = future.result()
                yield unfinished.pop(futures[future]), result
        broken = True
        for path in (path for batch in unfinished.values() for path in batch):
            if broken:
                stop_pool(pool)
                pool, broken = start_pool(1, True, prepare, *arguments), False
            try:
                yield [path], pool.submit(job, [path]).result()
            except BrokenExecutor:
                broken = True
                yield [path], None
    finally:
        stop_pool(pool)
