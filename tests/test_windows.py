"""What is different on Windows, as far as any system can act it out."""

import ctypes
import errno
import ntpath
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from vkflags_lsp.cli import main, terminal
from vkflags_lsp.workspace import discovery, paths, workers

WRONG = "VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\n"
WINDOWS = SimpleNamespace(platform="win32")


def test_a_child_of_the_server_has_none_of_the_protocols_pipes():
    script = """
import subprocess, sys
from vkflags_lsp.server.transport import take_standard_streams
incoming, outgoing = take_standard_streams()
subprocess.run([sys.executable, "-c", "import sys; print('read', len(sys.stdin.read()))"])
outgoing.write(incoming.read())
outgoing.flush()
"""
    done = subprocess.run([sys.executable, "-c", script], input=b"a\r\n\x1a\n", capture_output=True)
    assert (done.stdout, done.stderr.strip()) == (b"a\r\n\x1a\n", b"read 0")


def test_paths_compare_without_case(monkeypatch):
    for module in (discovery, paths):
        monkeypatch.setattr(module, "os", SimpleNamespace(path=ntpath, sep="\\"))
    monkeypatch.setenv("USERPROFILE", r"C:\Users\Me")
    assert discovery.project_root(r"c:\users\me\game", r"c:\users\me") == r"c:\users\me\game"
    assert discovery.project_root(r"c:\game\app", r"C:\Game") == r"c:\game"
    assert paths.below(r"C:\Game", r"c:\game\ext\a.c") == "ext/a.c"
    assert not paths.is_within(r"c:\games", r"C:\Game")


def test_no_more_workers_than_windows_can_wait_for(monkeypatch):
    monkeypatch.setattr(workers, "sys", WINDOWS)
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: count)
    assert [workers.start_pool(count, False) for count in (8, 128)] == [8, 61]


def test_workers_that_are_spawned_find_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workers, "_CAN_FORK", False)
    monkeypatch.setattr("vkflags_lsp.workspace.runner._BATCH_BYTES", 5000)
    (tmp_path / "lib.c").write_text("void make(VkImageUsageFlags u) {}")
    for number in range(9):
        (tmp_path / f"{number}.c").write_text("void f() { make(VK_QUEUE_COMPUTE_BIT); }")
    assert main.main(["check", str(tmp_path), "-j2", "--statistics"]) == 1
    assert capsys.readouterr().out.split() == ["9", "wrong-family"]


@pytest.mark.parametrize(("obeys", "painted"), [(1, "\x1b[1mx\x1b[0m"), (0, "x")])
def test_colour_needs_the_consoles_consent(monkeypatch, obeys, painted):
    modes = []
    kernel = SimpleNamespace(
        GetConsoleMode=lambda *_: 1, SetConsoleMode=lambda _, mode: modes.append(mode) or obeys
    )
    monkeypatch.setattr(terminal, "sys", WINDOWS)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
    monkeypatch.setenv("TERM", "")
    monkeypatch.setenv("NO_COLOR", "")
    paint = terminal.Painter(SimpleNamespace(isatty=lambda: True, fileno=lambda: 1))
    assert (paint("x", "bold"), modes) == (painted, [0x5])


def test_a_closed_pipe_is_an_invalid_argument(monkeypatch):
    monkeypatch.setattr(main, "sys", WINDOWS)
    assert main._is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not main._is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.c"))


def test_a_baseline_on_another_drive(tmp_path, monkeypatch):
    def on_another_drive(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    (tmp_path / "a.c").write_text(WRONG)
    monkeypatch.setattr(os.path, "relpath", on_another_drive)
    for flag in ("--write-baseline", "--baseline"):
        assert main.main(["check", str(tmp_path), flag, str(tmp_path / "known.json")]) == 0
