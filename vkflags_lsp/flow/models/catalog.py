"""The engine's one way to the models: it asks here before it gives a call up as unknown."""

from collections.abc import Sequence

from vkflags_lsp.flow.engine.abstract import Abstract, InitList, Operand
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import CHAIN
from vkflags_lsp.flow.models import (
    hpp_handles,
    hpp_structs,
    std_containers,
    std_functions,
    vma,
    vulkan,
)
from vkflags_lsp.flow.models.memory_types import branched, masked
from vkflags_lsp.flow.models.model import Model
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Container, Pointer, Scalar, Type, VulkanStruct

__all__ = ["branched", "command", "construct", "function", "is_command", "masked", "method"]

# These hold even where the project has a copy of the library.
_VENDORED: dict[str, Model] = vma.FUNCTIONS
# These hold where the project declares nothing of the name. The keys are namespaces.
_FUNCTIONS: dict[str, dict[str, Model]] = {
    "": std_functions.FUNCTIONS,
    "std": std_functions.FUNCTIONS,
    "vk": {"to_string": std_functions.only_looks},
}
# For every function of a namespace.
_NAMESPACES: dict[str, Model] = dict.fromkeys(("fmt", "spdlog", "glm"), std_functions.only_looks)


def function(
    m: Machine, site: code.Invoke, args: Sequence[Operand], declared: bool
) -> Operand | None:
    if site.name in ("memcpy", "memmove", "memset"):
        vma.touched(m, site, args)
    model = _VENDORED.get(site.name)
    if model is None and not declared:
        model = _FUNCTIONS.get(site.qualifier, {}).get(site.name) or _NAMESPACES.get(site.qualifier)
    return model(m, site, args) if model else None


def is_command(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> bool:
    return vulkan.named(m, site, args) is not None


def command(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    found = vulkan.named(m, site, args)
    return vulkan.call_command(m, found, args, site.spots, site.spot) if found else None


def method(
    m: Machine, on: Operand, of: Type | None, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """Of anything but the project's own classes."""
    if type(of) is VulkanStruct:
        struct = of._replace(hpp=True)
        return hpp_structs.call_setter(m, m.ref(on), struct, site.name, args, site.spots)
    if type(of) is Container and of.kind == CHAIN:
        return hpp_structs.call_on_chain(m, m.ref(on), of, site)
    if type(of) is Pointer:  # What `make_unique` gave
        of = Container(standard.OWNER, (of.to,))
    if type(of) is Array or type(of) is Container:
        return std_containers.call_method(m, m.ref(on), of, site, args)
    if type(of) is Scalar and of.name[:2] == "Vk":
        return hpp_handles.call_method(m, on, of, site, args)
    if of is None and m.frame.unit.uses_hpp:
        return hpp_handles.call_method(m, on, None, site, args)
    return None


def construct(m: Machine, of: Type, given: InitList, braced: bool) -> Abstract | None:
    """None for a type that no library has a constructor for. Raises Unplaced."""
    if type(of) is Scalar and of.hpp and len(given.items) > 1:
        return hpp_handles.construct_handle(m, of, given)
    if type(of) is VulkanStruct and of.hpp and not any(given.designators):
        return hpp_structs.construct_struct(m, of, given)
    if type(of) is Container and of.kind == CHAIN:
        return hpp_structs.construct_chain(m, of, given)
    return std_containers.construct(m, of, given, braced) if type(of) is Container else None
