"""Prints registry_cache/header_versions.tsv, given a clone of KhronosGroup/Vulkan-Headers."""

import re
import subprocess
import sys

from registry_cache import load_registry
from registry_cache.headers import defined_names

HEAD = """\
# The release of KhronosGroup/Vulkan-Headers since which each name of a bit has been there.
# Names that its oldest tag already has are left out. Written by .ci/header_versions.py."""


def main(clone: str) -> None:
    def git(*arguments: str) -> bytes:
        return subprocess.check_output(["git", "-C", clone, *arguments])

    tags = re.findall(r"^v\d+\.\d+\.\d+$", git("tag", "--sort=version:refname").decode(), re.M)
    bits = load_registry().bits.keys()
    since: dict[str, str] = {}
    for tag in tags:
        lines = git("grep", "-h", "VK_", tag, "--", "include/vulkan/vulkan_*.h")
        since = {name: since.get(name, tag) for name in defined_names(lines) & bits}
    print(HEAD)
    for tag in tags[1:]:
        if names := sorted(name for name, first in since.items() if first == tag):
            print(tag.removeprefix("v"), " ".join(names), sep="\t")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(f"usage: {sys.argv[0]} CLONE\n{__doc__}")
    main(sys.argv[1])
