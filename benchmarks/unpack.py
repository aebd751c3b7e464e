"""Writes the C, C++ and AsciiDoc files of a commit into a folder, to be read.

Usage: python -m benchmarks.unpack GIT_DIR OUT [COMMIT [PATH...]]
"""

import subprocess
import sys
from pathlib import Path

SUFFIXES = (
    ".c",
    ".cc",
    ".cpp",
    ".cxx",
    ".h",
    ".hpp",
    ".inl",
    ".m",
    ".mm",
    ".cppm",
    ".adoc",
    "vk.xml",
)


def unpack(repo: Path, out: Path, commit: str = "HEAD", *paths: str) -> Path:
    if not repo.is_dir():
        sys.exit(f"there is no repository at {repo}")
    git, pipe = ["git", "-C", str(repo)], subprocess.PIPE
    listing = subprocess.check_output(
        [*git, "ls-tree", "-rz", commit, *paths], text=True, errors="replace"
    )
    with subprocess.Popen([*git, "cat-file", "--batch"], stdin=pipe, stdout=pipe) as blobs:
        for entry in listing.split("\0")[:-1]:
            meta, name = entry.split("\t")
            if meta.startswith("100") and name.endswith(SUFFIXES):
                blobs.stdin.write(meta.split()[2].encode() + b"\n")
                blobs.stdin.flush()
                head = blobs.stdout.readline().split()
                if head[1] == b"blob":  # A copy may lack its largest files.
                    (out / name).parent.mkdir(parents=True, exist_ok=True)
                    (out / name).write_bytes(blobs.stdout.read(int(head[2]) + 1)[:-1])
    (out / ".git").mkdir(parents=True, exist_ok=True)  # Marks the project's root.
    return out


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    unpack(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
