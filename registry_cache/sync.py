"""Which pipeline stages can perform which accesses, from the registry's `<sync>` data."""

import functools

from registry_cache.model import Bit
from registry_cache.registry import Registry

_EVERY_STAGE = "VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT"


class SyncTable:
    """Works on values, which the 32-bit and 64-bit generations share. Empty in old registries."""

    def __init__(self, registry: Registry) -> None:
        def mask(names: list[str]) -> int:
            return sum({registry.bits[name].value for name in names if name in registry.bits})

        self._registry = registry
        self._every_stage = mask([_EVERY_STAGE])
        self._groups = {mask([name]): mask(of) for name, of in registry.sync["groups"].items()}
        self._stages = {
            registry.bits[name].value: mask(stages)
            for name, stages in registry.sync["stages"].items()
            if name in registry.bits and registry.bits[name].family.generation == "2"
        }

    def can_perform(self, stages: int, access: int) -> bool:
        """Whether one of the stages, or of those that they stand for, can perform one access."""
        if access not in self._stages or stages & self._every_stage:
            return True
        before = 0
        while before != stages:
            before = stages
            for group, members in self._groups.items():
                if stages & group:
                    stages |= members
        return bool(stages & self._stages[access])

    def partners(self, bit: Bit) -> list[Bit]:
        """The stages of an access bit or the accesses of a stage bit, in the bit's own width."""
        other = {"Access": "PipelineStage", "PipelineStage": "Access"}.get(bit.family.stem)
        family = self._registry.family(f"Vk{other}Flags{bit.family.generation}")
        if family is None or bit.position is None:
            return []
        if other == "PipelineStage":
            stages = self._stages.get(bit.value, 0)
            found = [stage for stage in family.bits if stage.value & stages]
        else:
            known = (access for access in family.bits if access.value in self._stages)
            found = [access for access in known if self.can_perform(bit.value, access.value)]
        return sorted(found, key=lambda partner: not partner.name.endswith("_BIT"))  # core first


@functools.lru_cache(maxsize=4)
def sync_table(registry: Registry) -> SyncTable:
    return SyncTable(registry)
