"""Keeps the call graph's answers up to date, and withdraws what was made from old ones."""

from registry_cache import Registry
from vkflags_lsp.flow.graph.call_graph import Kinds, added_usages, kinds_of
from vkflags_lsp.index.project import Project
from vkflags_lsp.store.needs import CALLS, SKETCHES, UNIT, Results


def current_kinds(registry: Registry, project: Project, results: Results) -> Kinds:
    node = f"kinds {registry.key[:8]}"
    old: Kinds | None = results.get(node)
    if old is not None and results.get(f"current {node}"):
        return old
    if node not in project.memo:
        project.memo[node] = kinds_of(registry, project.sketches())
    new: Kinds = project.memo[node]
    if (
        changed := {name.encode() for name, _ in old.items() ^ new.items()}
        if old is not None
        else ()
    ):
        results.gather()
        asked = [each.removeprefix(UNIT) for each in results.edges if each.startswith(UNIT)]
        with results.noting():
            results.withdraw([CALLS + path for path in asked if project.words_among(path, changed)])
    results.put(node, new)
    results.put(f"current {node}", True, [SKETCHES])
    return new


def current_usages(registry: Registry, project: Project, results: Results) -> dict[str, int]:
    """No run goes by these, so an edit that changes them withdraws nothing."""
    node = f"added usages {registry.key[:8]}"
    found: dict[str, int] | None = results.get(node)
    if found is None:
        found = added_usages(project.sketches(), current_kinds(registry, project, results))
        results.put(node, found, [SKETCHES])
    return found
