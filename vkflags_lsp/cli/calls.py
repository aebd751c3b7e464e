"""`vkflags calls`: the Vulkan calls that the engine sees in a file, and what it knows of them."""

import argparse
import os
from collections.abc import Callable
from functools import cache

from vkflags_lsp.cli.commands import options_of
from vkflags_lsp.cli.reports import shown_path
from vkflags_lsp.cli.terminal import UsageError, visible
from vkflags_lsp.flow.engine import runs
from vkflags_lsp.flow.printing import Printer
from vkflags_lsp.flow.values import Spot
from vkflags_lsp.index.declarations import index_source
from vkflags_lsp.index.project import Project
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.workspace.discovery import Tree, project_root
from vkflags_lsp.workspace.runner import Runner
from vkflags_lsp.workspace.settings import Configurations


def run(arguments: argparse.Namespace) -> int:
    path = os.path.abspath(arguments.file)
    folder, configurations = os.path.dirname(path), Configurations(options_of(arguments))
    try:
        decoding.read(path)
    except SourceError as error:
        raise UsageError(f"{arguments.file}: {error}") from error
    tree = Tree(project_root(folder, os.getcwd()), configurations.include_folders(folder), [path])
    program = Runner(tree, configurations, stored=False).program(path)
    source = program.project.source(path) or Source(path, b"")
    try:
        unit = program.units.get(path) or program.units.add(index_source(source), source)
    except SourceError as error:
        raise UsageError(f"{arguments.file}: {error}") from error
    printer, failures = Printer(program.registry, _locator(program.project)), list[str]()
    for definition in (each for each in unit.definitions if each.is_root):
        found = runs.run(definition, runs.Task(explains=True))
        failures += found.failures
        for call in found.calls:
            spots = (call.spot, *(step.spot for step in call.trail))
            lines = (source.lines.line_of(each.start) + 1 for each in spots if each.path == path)
            if arguments.line is None or arguments.line in lines:
                print(*map(visible, printer.call(program.explained(call))), sep="\n")
    if failures:
        raise UsageError(f"{arguments.file}: {'; '.join(dict.fromkeys(failures))}")
    return 0


def _locator(project: Project) -> Callable[[Spot], str]:
    read = cache(project.source)

    def locate(spot: Spot) -> str:
        source = read(spot.path)
        return f"{shown_path(spot.path)}:{source.lines.line_of(spot.start) + 1 if source else 1}"

    return locate
