"""Versions of vkflags and commits of source trees, written out once so that they can be run."""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from benchmarks.unpack import unpack

ROOT = Path(__file__).resolve().parent.parent
KEPT = platformdirs.user_cache_path("vkflags-benchmarks")
WORKING_COPY = "."
_PACKAGES = ("vkflags_lsp", "registry_cache")
_YEAR = 365 * 24 * 3600


def git(repo: Path, *arguments: str) -> str:
    done = subprocess.run(["git", "-C", str(repo), *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)} in {repo}: {done.stderr.strip()}")
    return done.stdout.strip()


@dataclass(frozen=True)
class Version:
    """A copy of the product, so that an edit during a run changes nothing."""

    name: str
    folder: Path

    @property
    def command(self) -> list[str]:
        start = f"import sys; sys.path.insert(0, {str(self.folder)!r})"
        run = "from vkflags_lsp.cli.main import main; sys.exit(main())"
        return [sys.executable, "-P", "-c", f"{start}; {run}"]

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"VKFLAGS_CACHE_DIR": str(self.folder / "cache")}


def _working_files() -> dict[Path, bytes]:
    paths = (path for package in _PACKAGES for path in sorted((ROOT / package).rglob("*")))
    wanted = (path for path in paths if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(ROOT): path.read_bytes() for path in wanted}


def _committed_files(revision: str) -> dict[Path, bytes]:
    commit = git(ROOT, "rev-parse", "--verify", f"{revision}^{{commit}}")
    packed = subprocess.check_output(["git", "-C", str(ROOT), "archive", commit, *_PACKAGES])
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        return {Path(m.name): archive.extractfile(m).read() for m in archive if m.isfile()}


def version(revision: str, kept: Path = KEPT) -> Version:
    """A revision of this repository, or WORKING_COPY. Equal sources share one folder."""
    files = _working_files() if revision == WORKING_COPY else _committed_files(revision)
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:12]
    found = Version("now" if revision == WORKING_COPY else revision, kept / "versions" / digest)
    if not (ready := found.folder / "ready").exists():
        for path, data in files.items():
            (found.folder / path).parent.mkdir(parents=True, exist_ok=True)
            (found.folder / path).write_bytes(data)
        quietly = {"check": True, "capture_output": True, "env": found.environment}
        subprocess.run([sys.executable, "-m", "compileall", str(found.folder)], **quietly)
        subprocess.run([*found.command, "registry", "--isolated"], **quietly)
        ready.touch()
    return found


def _git_folder(clone: Path) -> Path | None:
    for folder in (clone, clone / "repo"):
        if (folder / ".git" / "HEAD").is_file() or (folder / "HEAD").is_file():
            return folder
    return None


def tree(clone: Path, years: int = 0, kept: Path = KEPT) -> Path | None:
    """A clone's sources, `years` before its last commit. None if it is not that old.

    A folder without Git counts as it is.
    """
    if (repo := _git_folder(clone)) is None:
        return None if years else clone
    until = int(git(repo, "log", "-1", "--format=%ct")) - years * _YEAR
    if not (commit := git(repo, "rev-list", "-1", "--first-parent", f"--before={until}", "HEAD")):
        return None
    folder = kept / "trees" / f"{clone.name.rpartition('+')[2]}@{commit[:8]}"
    if not (folder / ".git").is_dir():  # which `unpack` makes last
        shutil.rmtree(folder, ignore_errors=True)
        unpack(repo, folder, commit)
    return folder
