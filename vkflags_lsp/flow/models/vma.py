"""The Vulkan Memory Allocator's creation functions, as the commands that they stand for."""

from collections.abc import Sequence
from functools import partial

from vkflags_lsp.flow.engine.abstract import DEVICE, Operand, unknown
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.models import vulkan
from vkflags_lsp.flow.models.model import Model
from vkflags_lsp.flow.values import Number


def _create(
    name: str, info: int, out: int, m: Machine, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """`info` and `out` are the positions of the create info and of the new handle."""
    command = m.registry.command(name)
    if command is None or len(args) <= out:
        return None
    given = [unknown(), args[info], Number(0, 0), args[out]]
    result = vulkan.call_command(m, command, given, [site.spot, site.spots[info]], site.spot)
    for arg in args[out + 1 :]:
        m.memory.expose(m.memory.value(arg), kind=DEVICE, kept=False)
    return result


FUNCTIONS: dict[str, Model] = {
    "vmaCreateBuffer": partial(_create, "vkCreateBuffer", 1, 3),
    "vmaCreateBufferWithAlignment": partial(_create, "vkCreateBuffer", 1, 4),
    "vmaCreateDedicatedBuffer": partial(_create, "vkCreateBuffer", 1, 4),
    "vmaCreateAliasingBuffer": partial(_create, "vkCreateBuffer", 2, 3),
    "vmaCreateAliasingBuffer2": partial(_create, "vkCreateBuffer", 3, 4),
    "vmaCreateImage": partial(_create, "vkCreateImage", 1, 3),
    "vmaCreateDedicatedImage": partial(_create, "vkCreateImage", 1, 4),
    "vmaCreateAliasingImage": partial(_create, "vkCreateImage", 2, 3),
    "vmaCreateAliasingImage2": partial(_create, "vkCreateImage", 3, 4),
}
