"""Which pipeline stages can perform which accesses.

The VUIDs of the first generation of barriers, and of subpass dependencies, point to the registry's
`<sync>` table. The barriers of synchronization2 have a VUID for each access, and some allow less.
In both, a group such as `ALL_COMMANDS` stands for its stages, as it does in the validation layers.
"""

import functools
from collections.abc import Iterable

from registry_cache.model import Bit
from registry_cache.registry import Registry

# Where a VUID of synchronization2 lists fewer stages than the table: 03910, 03912 and 07272.
_ONLY_IN_SYNC2 = {
    "COLOR_ATTACHMENT_READ_BIT": ["COLOR_ATTACHMENT_OUTPUT_BIT"],
    "DEPTH_STENCIL_ATTACHMENT_READ_BIT": ["EARLY_FRAGMENT_TESTS_BIT", "LATE_FRAGMENT_TESTS_BIT"],
    "SHADER_BINDING_TABLE_READ_BIT_KHR": ["RAY_TRACING_SHADER_BIT_KHR"],
}
# 03914 and 03915 leave this stage out, but the micromap commands ask for it with these accesses.
# Such a pair is neither reported nor recommended.
_DISPUTED = {
    "TRANSFER_READ_BIT": ["MICROMAP_BUILD_BIT_EXT"],
    "TRANSFER_WRITE_BIT": ["MICROMAP_BUILD_BIT_EXT"],
}
# The other stages of this access need the `rayQuery` feature: 06256 and 06257.
_WITHOUT_FEATURES = {
    "ACCELERATION_STRUCTURE_READ_BIT_KHR": [
        "ACCELERATION_STRUCTURE_BUILD_BIT_KHR",
        "ACCELERATION_STRUCTURE_COPY_BIT_KHR",
        "RAY_TRACING_SHADER_BIT_KHR",
    ]
}


class SyncTable:
    """Works on values, which the 32-bit and 64-bit generations share. Empty in old registries."""

    def __init__(self, registry: Registry) -> None:
        def mask(names: Iterable[str], prefix: str = "") -> int:
            bits = (registry.bits.get(prefix + name) for name in names)
            return sum({bit.value for bit in bits if bit})

        def by_access(table: dict[str, list[str]]) -> dict[int, int]:
            return {
                mask([access], "VK_ACCESS_2_"): mask(stages, "VK_PIPELINE_STAGE_2_")
                for access, stages in table.items()
            }

        self._registry = registry
        self._groups = {mask([name]): mask(of) for name, of in registry.sync["groups"].items()}
        host = mask(["VK_PIPELINE_STAGE_HOST_BIT"])
        self._groups[mask(["VK_PIPELINE_STAGE_ALL_COMMANDS_BIT"])] = ~host
        self._stages = {
            registry.bits[name].value: mask(stages)
            for name, stages in registry.sync["stages"].items()
            if name in registry.bits and registry.bits[name].family.generation == "2"
        }
        self._only_in_sync2 = by_access(_ONLY_IN_SYNC2)
        self._disputed = by_access(_DISPUTED)
        self._without_features = by_access(_WITHOUT_FEATURES)

    def can_perform(self, stages: int, access: int, sync2: bool = False) -> bool:
        """Whether one of the stages, or of those that they stand for, can perform one access.

        `sync2` is for `VkMemoryBarrier2` and its kin.
        """
        if access not in self._stages:
            return True
        return bool(self._expanded(stages) & self._able(access, sync2))

    def _able(self, access: int, sync2: bool) -> int:
        return self._stages.get(access, 0) & (self._only_in_sync2.get(access, -1) if sync2 else -1)

    def _expanded(self, stages: int) -> int:
        before = 0
        while before != stages:
            before = stages
            for group, members in self._groups.items():
                if stages & group:
                    stages |= members
        return stages

    def partners(self, bit: Bit) -> list[Bit]:
        """The stages of an access bit or the accesses of a stage bit, in the bit's own generation.

        Those that need no feature come first, and among them those of the core.
        """
        other = {"Access": "PipelineStage", "PipelineStage": "Access"}.get(bit.family.stem)
        family = self._registry.family(f"Vk{other}Flags{bit.family.generation}")
        if family is None or bit.position is None:
            return []
        ranks: dict[Bit, tuple[bool, bool]] = {}
        for partner in family.bits:
            if other == "PipelineStage":
                stages, access = partner.value, bit.value
            else:
                stages, access = self._expanded(bit.value), partner.value
            stages &= self._able(access, family.generation == "2") & ~self._disputed.get(access, 0)
            if stages:
                needs_a_feature = not stages & self._without_features.get(access, -1)
                ranks[partner] = needs_a_feature, not partner.name.endswith("_BIT")
        return sorted(ranks, key=ranks.__getitem__)


@functools.lru_cache(maxsize=4)
def sync_table(registry: Registry) -> SyncTable:
    return SyncTable(registry)
