"""Rule `unused-ignore`. It runs last, on the whole file, so the linter calls it apart."""

from collections.abc import Collection, Iterator

from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.suppression import Suppression
from vkflags_lsp.suggest import did_you_mean


def unused(
    comments: list[Suppression], known: Collection[str], running: Collection[str], usual: bool
) -> Iterator[Problem]:
    """`usual` says that all default rules ran, without which a bare `ignore` cannot be judged."""
    for comment in comments:
        if comment.rules is None and usual and not comment.used:
            yield Problem(comment.span, "this comment suppresses nothing", help="remove it")
        unknown = [name for name in comment.rules or () if name not in known]
        idle = [
            name for name in comment.rules or () if name in running and name not in comment.used
        ]
        if unknown:
            message = f"there is no rule `{unknown[0]}`{did_you_mean(unknown[0], known)}"
            yield Problem(comment.span, message, severity="warning")
        elif idle:
            message = f"there is no {' or '.join(idle)} finding here to suppress"
            yield Problem(comment.span, message, help="remove it from the comment")


RULE = Rule(
    name="unused-ignore",
    severity="info",
    summary="A `vkflags: ignore` comment that suppresses nothing",
    explanation="""\
A comment that has outlived its finding would hide the next one. Rules that are switched off are
not judged. A comment that names no known rule is a warning.""",
    bad="VkQueueFlags queues = VK_QUEUE_GRAPHICS_BIT; // vkflags: ignore[wrong-family]",
    good="VkQueueFlags queues = VK_QUEUE_GRAPHICS_BIT;",
    check=lambda _: (),
)
