"""What hover and completion ask in the engine's process. Nothing here may import pygls."""

from vkflags_lsp.features import handles, needs
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.workspace.runner import Runner


def origins(runner: Runner, path: str, question: handles.Question) -> handles.Origins:
    return handles.origins_of(runner.program(path), path, question)


def usage_needs(runner: Runner, path: str) -> needs.Needs:
    if (source := runner.project.source(path)) is None:
        return {}
    try:
        mended = needs.mended(source)
    except SourceError:  # The file's findings say so.
        return {}
    if mended == source.text:
        return needs.needs_in(runner.program(path), path)
    runner.update({path: mended})
    try:
        return needs.needs_in(runner.program(path), path)
    finally:
        runner.update({path: source.text})
