"""The bits of the right family that a name of the wrong one may have been meant for."""

import re

from registry_cache import Bit, Family
from registry_cache.model import own_words
from vkflags_lsp.types.own_families import OwnFamily

_LEAST_LIKENESS = 0.5
_MOST_TWINS = 3
_FILLERS = frozenset({"OPTIMAL"})  # of image layouts


def near_twins(family: Family, stem: str, name: str) -> list[Bit]:
    """Those whose own words are most like a name's. `stem` is that of its type: `ImageUsage`.

    A word of either type's name counts for a bit that has it, and not against one that lacks it:
    the twin of an image's STORAGE is STORAGE_BUFFER, and a vertex shader stage's is VERTEX_SHADER.
    """
    if isinstance(family, OwnFamily):  # whose names follow no known pattern
        return []
    words = set(own_words(stem, name)[0])
    implied = _FILLERS | {word.upper() for word in re.findall("[A-Z][a-z]+", stem + family.stem)}

    def likeness(other: str) -> tuple[float, float]:
        own = set(own_words(family.stem + family.generation, other)[0])
        shared, differing = own & words, own ^ words
        if differing and not shared - implied:
            return 0, 0
        telling = len(shared) / (len(shared) + len(differing - implied))
        return telling, len(shared) / len(own | words)

    scores = {
        bit: (*max(map(likeness, (bit.name, *bit.aliases))), not own_words("", bit.name)[1])
        for bit in family.bits
    }
    best = max(scores.values(), default=(0,))
    twins = [bit for bit, score in scores.items() if score == best]
    return twins if best[0] >= _LEAST_LIKENESS and len(twins) <= _MOST_TWINS else []
