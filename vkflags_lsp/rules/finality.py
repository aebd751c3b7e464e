"""Whether a value stays as it is: what the rules about zero masks need to know."""

import re

from vkflags_lsp.rules.base import Subject
from vkflags_lsp.syntax.masking import mask, occurrences
from vkflags_lsp.types import events, flow
from vkflags_lsp.types.context import AUTOMATIC, FILE_LEVEL, PARAMETER, TEMPORARY, Local
from vkflags_lsp.types.events import Event
from vkflags_lsp.types.expressions import local_type
from vkflags_lsp.types.model import Array, Pointer, VulkanStruct
from vkflags_lsp.types.storage import Holder

_CHANGED_AFTER = re.compile(rb"(?:\s*(?:\.\w+|\[[^\]]*\]))*\s*(?:[-+|&^*/]?=(?!=)|<<=|>>=|\+\+|--)")
_OTHER_MEMBER = re.compile(rb"\s*\.\s*(?:sType|pNext)\b")
_HANDED_OVER = re.compile(rb"(?:\s*\.\w+)*\s*[,)]")


def afterwards(subject: Subject, holder: Holder, offset: int) -> list[Event] | None:
    """All that happens to a holder after an offset; None if some of it may be out of sight."""
    context, local = subject.context, holder.local
    if local.storage == TEMPORARY:
        kind = events.SUBMIT if local.sink.owner else events.COPY
        return [Event(kind, (), local.end, (0, 0))]
    if local.storage == FILE_LEVEL:
        return [] if _stays(subject, local) else None
    of = local_type(context, local)
    indirect = isinstance(of, Pointer) or (local.symbol and local.symbol.is_reference)
    while isinstance(of, Pointer | Array):
        of = of.to if isinstance(of, Pointer) else of.of
    # Whoever owns a project's struct may fill it in later. A Vulkan struct that a function is
    # given is taken to be that function's to fill.
    ours = local.storage == PARAMETER and isinstance(of, VulkanStruct)
    if local.storage not in (AUTOMATIC, PARAMETER) or (indirect and not ours):
        return None
    return flow.events_after(context, holder, offset)


def _stays(subject: Subject, local: Local) -> bool:
    """Whether a file-level variable is only read, judged by the text around each use."""
    symbol = local.symbol
    if symbol is None or symbol.declarator.name is None or "extern" in symbol.specifiers:
        return False
    if symbol.is_constant:
        return True
    names = subject.context.resolver.names
    own = subject.context.file_span(symbol.declarator.name)
    conditionals = subject.source.conditionals
    macros = (directive.argument for directive in conditionals.directives)
    if _may_change(local.name, conditionals.code, own[0] if own else -1):
        return False
    if any(occurrences(local.name.encode(), body) for body in macros):
        return False
    if "static" in symbol.specifiers and names.own.is_unit:
        return True
    others = names.project.texts_with(local.name, but=subject.source.path)
    return not any(_may_change(local.name, mask(text).code, -1) for text in others)


def _may_change(name: str, code: bytes, declared_at: int) -> bool:
    for start in occurrences(name.encode(), code):
        before, end = code[max(start - 200, 0) : start].rstrip(), start + len(name)
        if start == declared_at or before.endswith((b".", b"->")) or _OTHER_MEMBER.match(code, end):
            continue
        if before.endswith(b"&") and not re.search(rb"(?:pNext\s*=\s*|[\w)]\s*)&\Z", before):
            return True
        if re.search(rb"(?:&\s*\w+\s*=|\+\+|--|\breturn\s*&)\Z", before):
            return True
        if _CHANGED_AFTER.match(code, end):
            return True
        if before.endswith((b"(", b",")) and _HANDED_OVER.match(code, end):
            return True
    return False
