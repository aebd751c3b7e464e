"""Says what a program does with an object, from the bit that this takes."""

import re
from typing import NamedTuple

from registry_cache import Bit
from registry_cache.model import own_words


class Purpose(NamedTuple):
    passive: str  # follows "this buffer"
    active: str  # follows a command's name


def _as(role: str) -> Purpose:
    return Purpose(f"is used as {role}", f"uses it as {role}")


_TRANSFERS = {
    ("Copy", "TRANSFER_SRC"): Purpose("is copied from", "copies from it"),
    ("Copy", "TRANSFER_DST"): Purpose("is copied into", "copies into it"),
    ("Copy", "HOST_TRANSFER"): Purpose("is in a copy by the host", "has the host copy it"),
    ("Blit", "TRANSFER_SRC"): Purpose("is blitted from", "blits from it"),
    ("Blit", "TRANSFER_DST"): Purpose("is blitted into", "blits into it"),
    ("Resolve", "TRANSFER_SRC"): Purpose("is resolved from", "resolves from it"),
    ("Resolve", "TRANSFER_DST"): Purpose("is resolved into", "resolves into it"),
    ("Clear", "TRANSFER_DST"): Purpose("is cleared", "clears it"),
    ("Fill", "TRANSFER_DST"): Purpose("is filled", "fills it"),
    ("Update", "TRANSFER_DST"): Purpose("is updated", "updates it"),
}
_BY_BIT = {
    "ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY": _as("input to an acceleration structure"),
    "ACCELERATION_STRUCTURE_STORAGE": _as("storage for an acceleration structure"),
    "COLOR_ATTACHMENT": _as("a colour attachment"),
    "DEPTH_STENCIL_ATTACHMENT": _as("a depth or stencil attachment"),
    "FREE_DESCRIPTOR_SET": Purpose("has a set freed", "frees a set of it"),
    "HOST_VISIBLE": Purpose("is mapped", "maps it"),
    "INDEX_BUFFER": Purpose("is bound as an index buffer", "binds it as an index buffer"),
    "INDIRECT_BUFFER": Purpose("feeds an indirect command", "reads its parameters from it"),
    "INPUT_ATTACHMENT": _as("an input attachment"),
    "RESET_COMMAND_BUFFER": Purpose("has a buffer reset", "resets a buffer of it"),
    "SAMPLED": Purpose("is bound for sampling", "binds it for sampling"),
    "SHADER_BINDING_TABLE": _as("a shader binding table"),
    "SHADER_DEVICE_ADDRESS": Purpose("has its address taken", "takes its address"),
    "STORAGE": _as("a storage image"),
    "STORAGE_BUFFER": _as("a storage buffer"),
    "STORAGE_TEXEL_BUFFER": _as("a storage texel buffer"),
    "UNIFORM_BUFFER": _as("a uniform buffer"),
    "UNIFORM_TEXEL_BUFFER": _as("a uniform texel buffer"),
    "VERTEX_BUFFER": Purpose("is bound as a vertex buffer", "binds it as a vertex buffer"),
}
_VERB = re.compile(r"vk(?:Cmd)?([A-Z][a-z]+)")


def in_layout(layout: str) -> Purpose:
    return Purpose(f"is used in {layout}", "is given that layout for it")


def purpose(command: str, members: list[str], bits: list[Bit]) -> Purpose | None:
    """`members` lead from the command to the object, and one of `bits` is what it needs."""
    if re.fullmatch("vkCreate(Image|Buffer)View", command):
        return Purpose("gets a view", "makes a view of it") if len(bits) > 1 else None
    if "scratchData" in members:
        return _as("scratch memory")
    family, verb = bits[0].family, _VERB.match(command)
    own = "_".join(own_words(family.stem + family.generation, bits[0].name)[0])
    return _TRANSFERS.get((verb[1] if verb else "", own)) or _BY_BIT.get(own)
