"""Runs of statements that build up one mask, as in `if (a) usage |= A; if (b) usage |= B;`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.sites.model import Facts, Role, Site
from vkflags_lsp.syntax.nodes import field, operator, text, unwrap

_BLOCKS = ("compound_statement", "case_statement")
_STEP_INTO = re.compile(r"\.|->|\[")


class Step(NamedTuple):
    """An assignment that is a statement of a block, or stands directly in an arm of one."""

    assignment: Node
    statement: Node  # of the block
    arm: Node | None = None
    condition: Node | None = None  # None also for the last `else`
    site: Site | None = None

    @property
    def target(self) -> str:
        return _squeezed(field(self.assignment, "left"))

    @property
    def adds(self) -> bool:
        return operator(self.assignment) == "|="


def runs(facts: Facts) -> list[list[Step]]:
    """Each has two or more steps on one target, with nothing between that could read it."""
    memo = facts.context.memo
    if Step not in memo:
        memo[Step] = list(_runs(facts))
    found: list[list[Step]] = memo[Step]
    return found


def _runs(facts: Facts) -> Iterator[list[Step]]:
    own = [site for site in facts.sites if site.context is facts.context and site.slot]
    blocks = dict.fromkeys(
        block for site in own if site.role is Role.ADD for block in _blocks_around(site.node)
    )
    sites = {site.node: site for site in own} if blocks else {}
    for block in blocks:
        under_way: dict[str, list[Step]] = {}
        ended = []
        for statement in block.named_children:
            steps = _steps(statement)
            parts = (p for s in steps for p in (s.condition, field(s.assignment, "right")))
            read = " ".join(map(_squeezed, parts))
            for target in [each for each in under_way if not steps or _may_read(read, each)]:
                ended.append(under_way.pop(target))
            for step in steps:
                site = sites.get(unwrap(field(step.assignment, "right") or statement))
                if site and operator(step.assignment) in ("=", "|="):
                    under_way.setdefault(step.target, []).append(step._replace(site=site))
                    continue
                # An index or a pointer that changes makes the same words another mask.
                for target in [each for each in under_way if _depends_on(each, step.target)]:
                    ended.append(under_way.pop(target))
        yield from (run for run in (*ended, *under_way.values()) if len(run) > 1)


def _blocks_around(value: Node) -> Iterator[Node]:
    """The innermost, and if that is an arm, the one that its `if` stands in."""
    node = value.parent
    while node is not None:
        outer = node.parent
        if node.type in _BLOCKS:
            yield node
            if outer is None or outer.type not in ("if_statement", "else_clause"):
                return
        node = outer if node.type != "lambda_expression" else None


def _steps(statement: Node) -> list[Step]:
    """None for a statement that does anything but assign."""
    if assignment := _assignment(statement):
        return [Step(assignment, statement)]
    steps = []
    node = statement if statement.type == "if_statement" and not statement.has_error else None
    while node is not None:
        chooses = node.type == "if_statement"
        arm = field(node, "consequence") if chooses else node
        for inner in _statements(arm or node):
            if (assignment := _assignment(inner)) is None:
                return []
            steps.append(Step(assignment, statement, arm, field(node, "condition")))
        clause = field(node, "alternative") if chooses else None
        node = clause.named_child(0) if clause and clause.named_child_count else None
    return steps


def _statements(arm: Node) -> list[Node]:
    return arm.named_children if arm.type == "compound_statement" else [arm]


def _assignment(statement: Node) -> Node | None:
    if statement.type != "expression_statement" or statement.has_error:
        return None
    return next((n for n in statement.named_children if n.type == "assignment_expression"), None)


def _squeezed(node: Node | None) -> str:
    return "".join(text(node).split()) if node else ""


def _may_read(code: str, target: str) -> bool:
    """Whether code names the target, or as a whole something that holds it."""
    ends = [step.start() for step in _STEP_INTO.finditer(target)] + [len(target)]
    names = "|".join(re.escape(target[:end].lstrip("*")) for end in ends)
    return bool(re.search(rf"(?<![\w.])(?:{names})(?![\w.\[]|->)", code))


def _depends_on(target: str, changed: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(changed)}(?!\w)", target))
