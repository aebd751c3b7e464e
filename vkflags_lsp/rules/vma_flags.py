"""Rule `vma-flags`."""

from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Registry, vma
from vkflags_lsp.flow.reading import exact
from vkflags_lsp.flow.values import Call, Number, Origin, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Edit, Fix, Problem, Rule

_WRITE, _RANDOM = vma.BITS[vma.SEQUENTIAL_WRITE], vma.BITS[vma.RANDOM]
HOST_ACCESS_HELP = f"add {_WRITE} if the host only writes it in order, or else {_RANDOM}"


class _Fault(NamedTuple):
    bit: int  # the one to stand on
    message: str
    help: str


def _fault(flags: Value, usage: Value, pool: Value) -> _Fault | None:
    if not isinstance(flags, Number):
        return None
    has, lacks_access = flags.must, not flags.may & vma.HOST_ACCESS
    if has & vma.HOST_ACCESS == vma.HOST_ACCESS:
        said = "VMA asserts if both HOST_ACCESS bits are set"
        return _Fault(vma.SEQUENTIAL_WRITE, said, f"keep {_RANDOM} alone, which allows any access")
    if has & vma.ALLOW_TRANSFER_INSTEAD and lacks_access:
        said = (
            "VMA asserts on ALLOW_TRANSFER_INSTEAD without a bit that says how the host accesses it"
        )
        return _Fault(vma.ALLOW_TRANSFER_INSTEAD, said, HOST_ACCESS_HELP)
    if has & vma.MAPPED and lacks_access and exact(usage) in vma.AUTOMATIC:
        said = "with an AUTO usage, VMA asserts on MAPPED unless a HOST_ACCESS bit comes with it"
        return _Fault(vma.MAPPED, said, f"drop it, or {HOST_ACCESS_HELP}")
    if has & vma.DEDICATED_MEMORY and has & vma.NEVER_ALLOCATE:
        said = "VMA cannot give memory of its own to an allocation that may never allocate"
        return _Fault(vma.NEVER_ALLOCATE, said, f"drop it or {vma.BITS[vma.DEDICATED_MEMORY]}")
    if has & vma.UPPER_ADDRESS and exact(pool) == 0:
        said = "VMA allocates from the upper address only in a linear pool, and none is given"
        return _Fault(vma.UPPER_ADDRESS, said, "drop it, or set `pool`")
    return None


def host_access_fixes(origin: Origin) -> tuple[Fix, ...]:
    """Only the programmer knows which of the two is meant."""
    at = origin.spot
    if not origin.spelling or not origin.joinable:
        return ()
    start, sign = (at.end, " | ") if origin.bits else (at.start, "")
    return tuple(
        Fix(f"Add {n}", (Edit(start, at.end, sign + n),), False) for n in (_WRITE, _RANDOM)
    )


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    if not call.command.startswith("vma") or "usage" not in call.args:
        return
    verdict = judge(call, [call.arg(name) for name in ("flags", "usage", "pool")], _fault)
    origin = verdict and tracing.having(verdict.values[0], verdict.fault.bit)
    if verdict is None or origin is None:
        return
    fault, flags = verdict.fault, verdict.values[0]
    fixes = [tracing.dropping(origin, flags) if origin.bits == fault.bit else None]
    if HOST_ACCESS_HELP in fault.help:
        fixes = [*host_access_fixes(origin), *fixes]
    problem = Problem(None, fault.message, help=fault.help, alternatives=tuple(filter(None, fixes)))
    verdict = verdict._replace(values=verdict.values[: 1 + (fault.bit == vma.MAPPED)])
    yield tracing.traced(call, verdict, origin.spot, problem, "the memory is allocated here")


_EXAMPLE = """\
void make(VmaAllocator allocator, const VkBufferCreateInfo *info, VkBuffer *buffer) {
    VmaAllocationCreateInfo memory = {.usage = VMA_MEMORY_USAGE_AUTO};
    memory.flags = VMA_ALLOCATION_CREATE_MAPPED_BIT%s;
    VmaAllocation allocation;
    vmaCreateBuffer(allocator, info, &memory, buffer, &allocation, NULL);
}"""

RULE = Rule(
    name="vma-flags",
    severity="error",
    summary="Allocation flags that the Vulkan Memory Allocator forbids together",
    explanation="""\
VMA asserts, or fails, if a `VmaAllocationCreateInfo` has:

- `MAPPED` and an `AUTO` usage, but no `HOST_ACCESS` bit;
- both `HOST_ACCESS_SEQUENTIAL_WRITE` and `HOST_ACCESS_RANDOM`;
- `HOST_ACCESS_ALLOW_TRANSFER_INSTEAD` without one of those two;
- `DEDICATED_MEMORY` and `NEVER_ALLOCATE`;
- `UPPER_ADDRESS` without a pool.

VMA's header need not be in the project. An editor offers each way to mend the flags, and `--fix`
takes none.""",
    bad=_EXAMPLE % "",
    good=_EXAMPLE % f" |\n                   {_WRITE}",
    check_call=check_call,
)
