"""The files that are checked are those that Git lists."""

import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from vkflags_lsp.workspace.discovery import sources_in
from vkflags_lsp.workspace.patterns import Patterns

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs Git")

FOLDERS = ["", "src/", "src/sub/", "src/sub/ext/", "ext/", "ext/Up/", "sub/", "a b/"]
FILES = [folder + name for folder in FOLDERS for name in ("a.c", "keep.c", "B1.h", "[x]-!.c")]
NAMES = [
    *("src", "sub", "ext", "Up", "a b", "a.c", "keep.c", "*", "**", "***", "*.c", "*.[ch]", "s*"),
    *("???", "?.c", "*e*p*", "[[:upper:]]*", "[![:lower:]]*", "*[[:digit:]].h", "[a-f]*", "[z-a]*"),
    *("[^s]*", "[]a]*", "[[]*", "\\[x]*", "*[x-]!.c", "*\\!.c", "[", "[[:no:]]*", "a\\ b", "a.c\\"),
]
patterns = st.tuples(
    st.sampled_from(["", "", "", "!", "!", "/", "!/", "#", " "]),
    st.lists(st.sampled_from(NAMES), min_size=1, max_size=3).map("/".join),
    st.sampled_from(["", "", "", "/", "/", "  ", "\r", "\\ "]),
).map("".join)
IGNORE_FILES = [".gitignore", "src/.gitignore", "ext/.gitignore", ".git/info/exclude"]


def git(top, *arguments):
    who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    return subprocess.run(
        ["git", *who, *arguments], cwd=top, check=True, capture_output=True
    ).stdout


def write(top, files):
    for name, text in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_bytes(text.encode())


def found(top, folder=""):
    paths = sources_in(str(top / folder), str(top))
    return {os.path.relpath(path, top).replace(os.sep, "/") for path in paths}


def listed(top):
    names = git(top, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    return {name for name in names.decode().split("\0") if name.endswith((".c", ".h"))}


@pytest.fixture
def top(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("GIT_", "XDG_CONFIG"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    write(tmp_path / "top", dict.fromkeys(FILES, ""))
    git(tmp_path / "top", "init", "-q")
    return tmp_path / "top"


@settings(
    max_examples=int(os.environ.get("GITIGNORE_EXAMPLES", 100)),
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
@given(
    st.dictionaries(st.sampled_from(IGNORE_FILES), st.lists(patterns, min_size=1, max_size=6)),
    st.sets(st.sampled_from(FILES), max_size=3),
)
@example({".gitignore": ["*", "!*/", "!*.c"]}, set())
@example({".gitignore": ["ext/**", "!ext/keep.c"]}, set())
@example({".gitignore": ["src/**/"]}, set())
@example({".gitignore": ["sub/", "!src/"]}, set())
@example({".gitignore": ["\ufeff[[:upper:]]*"]}, set())
@example({".gitignore": ["src/"], "src/.gitignore": ["!*"]}, {"src/sub/a.c"})
def test_any_patterns_and_tracked_files(top, ignores, tracked):
    write(top, {name: "\n".join(ignores.get(name, ())) for name in IGNORE_FILES})
    (top / ".git/index").unlink(missing_ok=True)
    if tracked:
        git(top, "update-index", "--add", *tracked)
    assert found(top) == listed(top)


@pytest.mark.parametrize("hashing", ["sha1", "sha256"])
@pytest.mark.parametrize("form", ["--index-version=2", "--index-version=4", "--split-index"])
def test_every_form_of_index(top, form, hashing):
    top = top.parent / "b"
    many = [f"gen/{number:03}.c" for number in range(200)]
    long = "ext/" + "n" * (130 if sys.platform != "win32" else 9) + ".c"
    write(top, dict.fromkeys([*FILES, *many, long], "") | {".gitignore": "*"})
    git(top, "init", "-q", f"--object-format={hashing}")
    git(top, "config", "splitIndex.maxPercentChange", "100")
    git(top, "add", "-f", "src", "gen", long)
    git(top, "update-index", form)
    git(top, "add", "-f", "--intent-to-add", "a.c")
    git(top, "rm", "-q", "--cached", "src/keep.c", *many[:150])
    assert found(top) == listed(top) > {"a.c", "src/a.c", long}


def test_the_users_settings(top):
    write(top.parent, {".config/git/ignore": "*.h", "my ignores": "SRC/\nKEEP.*"})
    assert found(top) == listed(top) < set(FILES)
    write(top.parent, {".gitconfig": "[include]\npath = more"})
    write(top.parent, {"more": '[Core] excludesFile = "~/my ignores" ; mine\r\n'})
    git(top, "config", "core.ignoreCase", "true")
    assert found(top) == listed(top)
    assert found(top) & {"B1.h", "keep.c", "src/a.c"} == {"B1.h"}


def test_a_linked_worktree_and_a_submodule(top):
    write(top, {".gitignore": "ext/\n*.h", ".git/info/exclude": "keep.c"})
    git(top / "ext", "init", "-q")
    git(top / "ext", "add", "a.c")
    git(top / "ext", "commit", "-qm", "First")
    assert "ext/a.c" not in found(top)
    git(top, "add", "-f", "ext", "src", ".gitignore")
    assert found(top, "ext") == {name for name in FILES if name.startswith("ext/")} < found(top)
    git(top, "commit", "-qm", "First")
    git(top, "worktree", "add", "-q", "../linked")
    write(linked := top.parent / "linked", {"keep.c": "", "new.c": ""})
    assert found(linked) == listed(linked) > {"new.c", "src/keep.c", "src/B1.h"}


def test_no_program_is_run_and_a_damaged_index_tracks_nothing(top, monkeypatch):
    write(top, {".gitignore": "*\n!/a.c"})
    git(top, "add", "-f", "keep.c")
    monkeypatch.delattr(subprocess, "Popen")
    assert found(top) == {"a.c", "keep.c"}
    whole = (top / ".git/index").read_bytes()
    for damaged in (b"", whole[:40], whole[:8] + b"\xff" * 400):
        (top / ".git/index").write_bytes(damaged)
        assert found(top) == {"a.c"}


def test_many_stars_do_not_hang():
    assert not Patterns([b"*a" * 40 + b"*[b]"]).covers(b"a" * 200)


def test_a_setting_can_bring_back_part_of_an_excluded_folder():
    excluded = Patterns([b"ext/", b"!ext/ours/", b"*.gen.c"])
    paths = (b"ext/x/a.c", b"ext/ours/a.c", b"ext/ours/a.gen.c", b"a.c")
    assert [excluded.covers(path) for path in paths] == [True, False, True, False]
