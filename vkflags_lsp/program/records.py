"""What is stored of the run of a function, and of all those in a file. This is plain data."""

import sys
from collections import defaultdict
from typing import NamedTuple

from vkflags_lsp.flow import guards, values
from vkflags_lsp.flow.graph import links
from vkflags_lsp.flow.graph.links import Write
from vkflags_lsp.flow.values import Call
from vkflags_lsp.rules.common import base
from vkflags_lsp.rules.common.base import Problem
from vkflags_lsp.store.coding import Codec, digest
from vkflags_lsp.syntax.decoding import Edit

Found = tuple[str, Problem]  # with its rule's name


class Output(NamedTuple):
    """What the run of one function gives."""

    found: list[Found]
    calls: list[Call]  # those that read places, and so cannot be checked yet
    writes: dict[str, list[Write]]  # by link


class Dependency(NamedTuple):
    """The definitions in one file that a run went by, as they stood then."""

    path: str
    version: str
    fingerprints: tuple[str, ...]  # of those whose text was read
    ends: tuple[int, ...]  # of the same, in ascending order
    effects: tuple[str, ...]  # a digest for each of which only the effects were read


class Pending(NamedTuple):
    """Stands for the calls of one function that read places."""

    token: str
    through: tuple[str, ...]  # the files in which they may have spots
    links: tuple[str, ...]  # those that they read


class Written(NamedTuple):
    """Stands for the writes under one link."""

    token: str
    sources: tuple[str, ...]  # the files in which the values have spots
    copies: tuple[str, ...]  # the links that the values read
    named: bool = True  # by the file itself, and not only by a macro


class FunctionSummary(NamedTuple):
    fingerprint: str  # of the function or declaration
    token: str  # differs for any two outputs
    dependencies: tuple[Dependency, ...]
    output: str  # encoded; empty if there is none
    finds_in: tuple[str, ...]  # the files in which its problems have spots
    has_checked: bool  # it uses buffers or images in commands that are not pending
    pending: Pending | None
    written: dict[str, Written]
    unseen: str  # the names that it may write without that being known, each between blanks
    skipped: str  # those in the statements outside its slice that may write; likewise
    failures: tuple[str, ...]

    @property
    def through(self) -> list[str]:
        return [each.path for each in self.dependencies if each.fingerprints]


class FileSummary(NamedTuple):
    """It says whether the summaries of the file's functions need to be read."""

    checksum: str = ""  # of those; empty if there are none
    finds_in: tuple[str, ...] = ()
    checks_through: tuple[str, ...] = ()  # the files that its checked commands may have spots in
    pending: tuple[Pending, ...] = ()
    written: dict[str, Written] = {}  # noqa: RUF012
    # Whether it may write to the name in question unknown to its runs, and may make that object
    unseen: tuple[bool, bool] = False, False
    failures: tuple[str, ...] = ()


CODEC = Codec(values, guards, links, base, Edit, sys.modules[__name__])


def summary_of(functions: list[FunctionSummary]) -> FileSummary:
    alike: defaultdict[str, list[Written]] = defaultdict(list)
    for function in functions:
        for link, written in function.written.items():
            alike[link].append(written)
    return FileSummary(
        finds_in=tuple({path for each in functions for path in each.finds_in}),
        checks_through=tuple({p for each in functions if each.has_checked for p in each.through}),
        pending=tuple(each.pending for each in functions if each.pending),
        written={link: _joined(listed) for link, listed in alike.items()},
        failures=tuple(dict.fromkeys(failure for each in functions for failure in each.failures)),
    )


def _joined(listed: list[Written]) -> Written:
    if len(listed) == 1:
        return listed[0]
    return Written(
        digest(*(each.token.encode() for each in listed)),
        tuple({path for each in listed for path in each.sources}),
        tuple({link for each in listed for link in each.copies}),
    )
