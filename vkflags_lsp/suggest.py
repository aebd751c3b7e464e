"""The nearest right names for a wrong one."""

from collections.abc import Iterable


def nearest(wrong: str, names: Iterable[str], count: int = 1, cutoff: float = 0.5) -> list[str]:
    import difflib

    folded = {name.lower(): name for name in names}
    return [
        folded[name] for name in difflib.get_close_matches(wrong.lower(), folded, count, cutoff)
    ]


def did_you_mean(wrong: str, names: Iterable[str]) -> str:
    """A clause to append to a message, or nothing."""
    return "".join(f"; did you mean `{name}`?" for name in nearest(wrong[:200], names))
