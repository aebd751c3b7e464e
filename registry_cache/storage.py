"""The user's cache and data folders, and atomic writes."""

import contextlib
import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Holds only what can be rebuilt."""
    return Path(
        os.environ.get("VKFLAGS_CACHE_DIR") or platformdirs.user_cache_dir("vkflags", False)
    )


def data_folder() -> Path:
    """Holds what the user installed."""
    return Path(os.environ.get("VKFLAGS_DATA_DIR") or platformdirs.user_data_dir("vkflags", False))


def write_atomically(path: Path, data: bytes) -> None:
    """Replaces the file whole or not at all. Keeps its mode and owner, and any symlink to it."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".vkflags-{os.urandom(6).hex()}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            old = target.stat()
            if hasattr(os, "chown"):
                with contextlib.suppress(OSError):
                    os.chown(scratch, old.st_uid, old.st_gid)
            scratch.chmod(old.st_mode)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
