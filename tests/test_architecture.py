"""Holds the direction of imports that docs/architecture.md describes."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from vkflags_lsp.rules.catalog import RULES

ROOT = Path(__file__).parent.parent
LAYERS = [
    "registry_cache",
    "store",
    "syntax",
    "index",
    "types",
    "sites",
    "flow",
    "rules",
    "program",
    "lint",
    "features",
    "workspace",
    "server",
    "cli",
]
ONLY_IN = {
    "pygls": {"server"},
    "lsprotocol": {"server"},
    "lxml": {"registry_cache"},
    "vulkan_object": set(),
}
FILES = sorted(
    path.relative_to(ROOT)
    for package in ("registry_cache", "vkflags_lsp")
    for path in (ROOT / package).rglob("*.py")
)


def layer(parts):
    return next((part for part in parts[:2] if part in LAYERS), None)


def imports(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", [path for path in FILES if layer(path.parts)], ids=str)
def test_imports_point_only_upwards(path):
    own = layer(path.parts)
    for parts in imports(path):
        assert own in ONLY_IN.get(parts[0], {own})
        if parts[0] in ("registry_cache", "vkflags_lsp") and (other := layer(parts)):
            assert LAYERS.index(other) <= LAYERS.index(own)
        assert own != "registry_cache" or parts[0] not in ("vkflags_lsp", "tree_sitter")


def test_check_does_not_pay_for_the_server(registry):
    code = "import sys; from vkflags_lsp.cli.main import main; main(['check', 'examples']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "tree_sitter" in done.stderr.split()
    assert not {"pygls", "lsprotocol", "lxml", "multiprocessing"} & set(done.stderr.split())


def test_far_names_are_looked_up_in_one_place():
    """`Names.declaring` records the question, without which a stored result could go stale."""
    asking = [
        path.name for path in FILES if "project.declaring(" in (ROOT / path).read_text("utf-8")
    ]
    assert asking == ["names.py"]


def test_the_rules_folder_holds_one_file_for_each_rule():
    files = {path.stem for path in (ROOT / "vkflags_lsp/rules").glob("*.py")}
    assert files - {"__init__", "catalog"} == {name.replace("-", "_") for name in RULES}


ON_VALUES_ALONE = [r for r in RULES.values() if r.check_call and r.check.__name__ == "<lambda>"]


@pytest.mark.parametrize("rule", ON_VALUES_ALONE, ids=lambda r: r.name)
def test_a_rule_about_values_reads_no_syntax(rule):
    own = Path(*getattr(rule.check_call, "func", rule.check_call).__module__.split("."))
    shared = [path for path in FILES if path.parts[1:4] == ("rules", "common", "requirements")]
    for path in (own.with_suffix(".py"), Path("vkflags_lsp/rules/common/tracing.py"), *shared):
        for parts in imports(path):
            assert parts[0] != "tree_sitter", path
            assert layer(parts) != "syntax", path
