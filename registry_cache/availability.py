"""Which bits a core version and a set of extensions provide."""

import re
from collections.abc import Iterable

from registry_cache.model import Bit
from registry_cache.registry import Registry

_TOKEN = re.compile(r"[\w:]+|[(),+]")


class Availability:
    """`api_version` None means the newest; `extensions` None means all of them."""

    def __init__(
        self, registry: Registry, api_version: str | None, extensions: Iterable[str] | None
    ) -> None:
        self._enabled = {
            f"VK_VERSION_{version.replace('.', '_')}"
            for version in registry.core_versions
            if api_version is None or version <= api_version
        }
        waiting = list(registry.extensions if extensions is None else extensions)
        self._enabled.update(waiting)
        # The registry lists some bits under an extension alone, even after its promotion.
        self._enabled |= {n for n, (_, to) in registry.extensions.items() if to in self._enabled}
        while waiting:  # An extension cannot be enabled without those that it depends on.
            depends = registry.extensions.get(waiting.pop(), [""])[0]
            if not self._holds(depends):
                needed = set(_TOKEN.findall(depends)) & registry.extensions.keys() - self._enabled
                self._enabled |= needed
                waiting += needed

    @property
    def enabled(self) -> list[str]:
        """The core versions and extensions that count."""
        return sorted(self._enabled)

    def provides(self, bit: Bit) -> bool:
        return not bit.providers or any(
            provider.name in self._enabled and self._holds(provider.depends)
            for provider in bit.providers
        )

    def _holds(self, expression: str) -> bool:
        """`+` and `,` bind equally, from left to right. A device feature counts as present."""
        outer: list[tuple[bool, str]] = []
        value, operator = True, "+"
        for token in _TOKEN.findall(expression):
            if token in "+,":
                operator = token
            elif token == "(":
                outer.append((value, operator))
                value, operator = True, "+"
            else:
                term = "::" in token or token in self._enabled
                if token == ")" and outer:
                    term, (value, operator) = value, outer.pop()
                value = (value and term) if operator == "+" else (value or term)
        return value
