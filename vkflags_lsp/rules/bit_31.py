"""Rule `bit-31`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin
from vkflags_lsp.rules import numbers, tracing
from vkflags_lsp.rules.base import Problem, Rule
from vkflags_lsp.rules.written import bit_31 as written

_BIT_31 = 1 << 31


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask, verdict in numbers.faulty(registry, call, _origin):
        message = f"this sets bit 31 of {numbers.name_of(mask)}, which Vulkan never uses"
        problem = written.problem(None, message, mask.family)._replace(
            vuid=numbers.vuid_of(mask, "parameter")
        )
        yield numbers.placed(call, mask, verdict, verdict.fault.spot, problem)


def _origin(mask: Mask, value: Number) -> Origin | None:
    return (
        tracing.having(value, _BIT_31) if mask.family.width == 32 and value.must & _BIT_31 else None
    )


RULE = Rule(
    name="bit-31",
    severity="warning",
    summary="Bit 31 in a 32-bit flag enum or flags type",
    explanation="""\
Vulkan uses only bits 0 to 30 of its 32-bit flags. An enumerator of `0x80000000` does not fit an
`int`, so a compiler may widen the enum, which breaks the ABI.

The rule reports an enumerator with bit 31 set in a 32-bit flag enum, which it knows by a
`Vk…FlagBits` name, by `VK_…_BIT` enumerators or by a `VkFlags` base. It also reports a constant
with bit 31 that is declared as, stored in or cast to a 32-bit flags type, or given to Vulkan.

It is silent on 64-bit types, on other enums, on `~BIT` masks, and on an all-ones mask such as
`~0u` unless that goes to Vulkan or initialises a file-level variable.""",
    bad="""\
typedef enum VkAcmeTileFlagBits {
    VK_ACME_TILE_SPARSE_BIT = 0x80000000,
} VkAcmeTileFlagBits;""",
    good="""\
typedef VkFlags64 VkAcmeTileFlagBits2;
static const VkAcmeTileFlagBits2 VK_ACME_TILE_2_SPARSE_BIT = 0x80000000ULL;""",
    check=written.check,
    check_call=check_call,
)
