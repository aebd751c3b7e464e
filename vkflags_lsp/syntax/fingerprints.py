"""Names each function and declaration of a file by its content, whatever its place."""

from bisect import bisect_left
from collections import Counter

from vkflags_lsp.store.coding import digest, digest_of
from vkflags_lsp.syntax.conditionals import Conditionals, Configuration
from vkflags_lsp.syntax.cut_off import margin_before
from vkflags_lsp.syntax.outline import Item, leaves


def fingerprints(
    text: bytes, conditionals: Conditionals, outlines: list[tuple[Configuration, list[Item]]]
) -> dict[Item, str]:
    """Equal only where the text is, and all of the file that bears on how that is read.

    That is the file's directives, the item's place among them, and whether it names vulkan.hpp.
    """
    starts = [each.start for each in conditionals.every_directive]
    hidden = [[bisect_left(starts, start) for start, _ in each.hidden] for each, _ in outlines]
    directives = [each[:2] for each in conditionals.every_directive]
    frame = digest_of(directives, hidden, b"vk::" in text).encode()
    found, repeats = {}, Counter[str]()
    for number, (configuration, items) in enumerate(outlines):
        code = configuration.code
        for item in leaves(items):
            start, end = item.start, item.end
            if configuration.shows_first(start, end):
                place = (number, bisect_left(starts, start), item.scope, item.in_record)
                around = [frame, ascii(place).encode(), margin_before(code, start), item.prefix]
                if (edited := configuration.edited) is not None and start <= edited <= end:
                    around.append(b"%d" % (edited - start))
                name = digest(*around, text[start:end], code[start:end])
                found[item] = f"{name}{repeats[name]}"
                repeats[name] += 1
    return found
