"""Runs the analysis on sources held in memory.

In a test's source, `$` is the cursor and `// BUG: rule` marks a line that must have that finding.
`‸` is where the last edit ended.
"""

import os
import re
import subprocess
import sys

from registry_cache import load_registry
from vkflags_lsp.features.completion import complete
from vkflags_lsp.features.hover import hover_on_code, hover_on_name
from vkflags_lsp.index.declarations import index_source
from vkflags_lsp.index.project import Project
from vkflags_lsp.lint.fixing import MOST_PASSES, compatible_edits
from vkflags_lsp.lint.linter import Linter, Selection
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.sites.cursor import piece_at
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.decoding import decode
from vkflags_lsp.syntax.source import Source, half_typed

ROOT = os.path.abspath("/project")
DEFAULT_RULES = {name: None for name, rule in RULES.items() if rule.enabled}
_registry = []


def default_registry():
    if not _registry:
        _registry.append(load_registry())
    return _registry[0]


def _encoded(code):
    before, edited, after = code.partition("‸")
    text = (before + after.replace("‸", "")).encode()
    return half_typed(text, len(before.encode())) if edited else text


class InMemory:
    def __init__(self, files):
        self.files = {
            os.path.normpath(os.path.join(ROOT, n)): _encoded(t) for n, t in files.items()
        }

    def listed(self):
        return list(self.files)

    def exists(self, path):
        return path in self.files

    def text(self, path):
        return self.files.get(path)


def analyse(code, name="main.cpp", others=None, registry=None):
    source = Source(os.path.join(ROOT, name), _encoded(code))
    project, index = Project(InMemory({**(others or {}), name: code})), index_source(source)
    project.adopt(source.path, index)
    return Analysis(registry or default_registry(), project, index), source


def report(code, name="main.cpp", others=None, rules=None, availability=None, registry=None):
    analysis, source = analyse(code, name, others, registry)
    selection = Selection(dict.fromkeys(rules) if rules else DEFAULT_RULES, availability)
    return Linter(analysis, source, selection).run()


def lint(code, name="main.cpp", others=None, **options):
    found = report(code, name, others, **options)
    assert found.failures == []
    return found.findings


def fix_until_stable(file, lint, unsafe):
    """The fixed file, what is left to report on it, and the number of fixes."""
    found, total = lint(file.text), 0
    for _ in range(MOST_PASSES):
        edits, count = compatible_edits(found.findings, unsafe)
        if not edits:
            break
        file, total = decode(file.edited(edits)), total + count
        found = lint(file.text)
    return file, found, total


def marked(code):
    lines = enumerate(code.split("\n"), 1)
    return [(n, rule) for n, line in lines for rule in re.findall(r"// BUG: ([\w-]+)", line)]


def assert_marked(code, name="main.cpp", others=None, **options):
    """The marked lines have those findings, once each, and no other line has any."""
    found = lint(re.sub(r"// BUG.*", "", code), name, others, **options)
    assert [(each.line, each.rule) for each in found] == marked(code), [f.message for f in found]


def _at_cursor(code, name, others):
    before, after = code.split("$")
    return *analyse(before + after, name, others), len(before.encode())


def completions(code, name="main.cpp", others=None, availability=None):
    analysis, source, offset = _at_cursor(code, name, others)
    piece = piece_at(source, offset)
    return piece and complete(analysis, piece, source.text, offset, availability)


def offered(code, **options):
    found = completions(code, **options)
    return [candidate.text for candidate in found.candidates] if found else []


def hover(code, name="main.cpp", others=None):
    analysis, source, offset = _at_cursor(code, name, others)
    found = hover_on_name(analysis.registry, source, offset) or hover_on_code(
        analysis, source, offset
    )
    return found and found.markdown


def vkflags(*arguments, cwd=None, stdin=None, text=True):
    command = [sys.executable, "-m", "vkflags_lsp", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, input=stdin, capture_output=True, text=text)
    assert "internal error" not in str(done.stderr)
    return done
