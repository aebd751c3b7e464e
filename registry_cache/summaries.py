"""The one-line summaries that ship with the product."""

import functools
from pathlib import Path

from registry_cache.model import Bit


@functools.cache
def shipped_summaries() -> dict[str, str]:
    found: dict[str, str] = {}
    for line in Path(__file__).with_name("summaries.tsv").read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            names, _, text = line.partition("\t")
            found.update(dict.fromkeys(names.split(), text))
    return found


def summary(bit: Bit) -> str | None:
    """Falls back to the registry's comment. A renamed bit is found under its other names."""
    known = shipped_summaries()
    written = (known[name] for name in (bit.name, *bit.aliases) if name in known)
    return next(written, bit.comment or None)
