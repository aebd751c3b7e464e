"""Stored results: they equal fresh ones, they are used, and their loss costs only time."""

import errno
import os
import random
import re
import shutil
import sqlite3
from dataclasses import dataclass
from pathlib import Path

import pytest
from changing_project import ChangingProject
from support import vkflags

from vkflags_lsp.cli.main import main
from vkflags_lsp.flow.values import UNKNOWN, Items, Number, Record
from vkflags_lsp.lint.linter import Linter
from vkflags_lsp.program import summaries
from vkflags_lsp.program.records import CODEC
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.server import helper
from vkflags_lsp.store import disk
from vkflags_lsp.workspace import indexing, runner, stamps
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.runner import Runner
from vkflags_lsp.workspace.settings import Configurations, Options

SEEDS = range(int(os.environ.get("VKFLAGS_TEST_SEEDS", "2")))


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path_factory, registry):
    """Each test has its own results, and trusts the time of a file sooner."""
    results = tmp_path_factory.mktemp("results")
    monkeypatch.setattr(disk, "folder", lambda: results)
    monkeypatch.setattr("vkflags_lsp.workspace.settings.load_registry", lambda _: registry)
    monkeypatch.setattr(stamps, "_SETTLED_NANOSECONDS", 20_000_000)


@pytest.fixture
def project(tmp_path):
    ChangingProject(tmp_path, None)
    return tmp_path


@pytest.fixture
def work(monkeypatch):
    """The functions that are run and the files that are linted, from when it was last cleared."""
    done, run, steps = [], summaries.run, Linter.steps

    def counted_run(definition, *task):
        done.append(definition.text.partition(b"(")[0].split()[-1].decode())
        return run(definition, *task)

    def counted_steps(linter):
        done.append(os.path.basename(linter._source.path))
        return steps(linter)

    monkeypatch.setattr(summaries, "run", counted_run)
    monkeypatch.setattr(Linter, "steps", counted_steps)
    return done


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def start(folder, stored=True):
    return Runner(Tree(str(folder)), Configurations(Options()), stored=stored)


def check(folder, paths=None, stored=True, jobs=1):
    return reports(start(folder, stored), paths or Tree(str(folder)).listed(), jobs)


def reports(running, paths, jobs=1):
    return {each.path: each.report for each in running.run(paths, jobs)}


def rules(found):
    return [finding.rule for report in found.values() for finding in report.findings]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stored_run_equals_a_fresh_one_after_any_change(tmp_path, seed):
    chance, seen = random.Random(seed), set()
    changing, living = ChangingProject(tmp_path, chance), start(tmp_path, stored=False)
    for _ in range(25):
        touched = [path for _ in range(chance.choice([1, 1, 2])) for path in changing.change()]
        fresh = check(tmp_path, stored=False)
        seen.update(rules(fresh))
        assert not any(report.failures for report in fresh.values())
        if any(path.endswith(".toml") for path in touched):
            living.configurations = Configurations(Options())
        living.update(dict.fromkeys(touched))
        # To check only some files leaves the results of others out of date, or missing.
        for running in (start(tmp_path), living):
            paths = chance.sample(list(fresh), chance.choice([1, 1, 3, len(fresh)]))
            assert reports(running, paths) == {path: fresh[path] for path in paths}
    assert {"missing-usage", "stage-access"} <= seen


def test_a_problem_that_another_file_can_clear_follows_that_file(tmp_path):
    (own := tmp_path / "stage.c").write_text(RULES["missing-host-coherent"].bad)
    (other := tmp_path / "other.c").write_text("void f(VkDevice d, VkMappedMemoryRange *r) { ; }")
    flush, living = "vkFlushMappedMemoryRanges(d, 1, r);", start(tmp_path, stored=False)
    for old, new, found in ((";", ";", 1), (";", flush, 0), (flush, ";", 1)):
        edit(other, old, new)
        living.update({str(other): None})
        for running in (start(tmp_path), living):
            assert rules(reports(running, [str(own)])) == ["missing-host-coherent"] * found


@pytest.mark.parametrize("header", ["slab.h", "out_of_sight.h"])
def test_one_file_alone_gets_its_findings_in_the_whole_tree(project, header):
    edit(project / "app/scene.h", "slab.h", header)
    whole = check(project, stored=False)
    assert {"missing-usage", "stage-access"} <= set(rules(whole))
    for path, report in whole.items():
        assert check(project, [path], stored=False) == {path: report}


def test_results_depend_on_neither_the_order_of_files_nor_the_workers(project, monkeypatch):
    monkeypatch.setattr(runner, "_BATCH_BYTES", 1)
    whole = check(project, stored=False)
    assert "missing-usage" in rules(whole)
    assert check(project, list(whole)[::-1], jobs=3) == whole
    plan = runner._plan
    monkeypatch.setattr(runner, "_plan", lambda *given: (plan(*given)[0][::-1], 1))
    monkeypatch.setattr(runner, "_MOST_INDEX_BYTES", 0)
    monkeypatch.setattr(runner.gc, "collect", lambda: 0)  # It would take most of the test's time.
    assert check(project, stored=False) == whole


def test_a_fresh_checkout_of_the_same_text_needs_no_work(project, tmp_path_factory, work):
    first = check(project)
    copy = shutil.move(project, tmp_path_factory.mktemp("old"))
    shutil.copytree(copy, project, copy_function=shutil.copyfile)
    work.clear()
    assert check(project) == first
    assert work == []


def test_an_edit_runs_only_the_functions_that_go_through_it(project, work):
    check(project)
    edit(project / "base/slab.cpp", "    VkBufferCopy region", "\n\n    VkBufferCopy region")
    work.clear()
    check(project)
    assert [name for name in work if not name.endswith(".h")] == ["slab.cpp", "Slab::fill"]
    edit(project / "base/slab.cpp", "info.usage = usage", "info.usage  = usage")
    work.clear()
    stored = check(project)
    assert sorted(name for name in work if "::" in name) == ["Scene::load", "Slab::open"]
    assert stored == check(project, stored=False)


def test_a_finding_moves_with_unsaved_text_without_a_new_run(project, work):
    check(project)
    running, path = start(project), str(project / "app/load.cpp")
    [(rule, before)], _ = running.traced([path])[path]
    work.clear()
    running.update({path: b"// new\n" + Path(path).read_bytes()})
    [(_, after)], _ = running.traced([path])[path]
    assert (rule, after.span[0], work) == ("missing-usage", before.span[0] + 7, [])


def test_a_file_that_changes_during_a_run_and_changes_back_leaves_nothing_wrong(project):
    path, expected = project / "app/load.cpp", check(project, stored=False)
    original, running = path.read_bytes(), start(project)
    running.program(str(path))
    running.project._drop(str(path))
    edit(path, "VERTEX_BUFFER", "INDEX_BUFFER")
    assert "missing-usage" not in rules(reports(running, list(expected)))
    path.write_bytes(original)
    assert check(project) == expected


def test_another_version_of_vkflags_uses_nothing(project, work, monkeypatch):
    check(project)
    first = sorted(work)
    work.clear()
    monkeypatch.setattr(disk, "code_version", lambda: "another")
    check(project)
    assert sorted(work) == first


def test_the_server_takes_its_index_from_the_store(project, monkeypatch):
    check(project)
    monkeypatch.setattr(indexing, "index_of", None)
    [(_, index)] = indexing.index_files([str(project / "base/slab.h")], (), Tree(str(project)))
    assert index.entries["Slab"][0].named("fill")


def _change_rows(statement):
    def damage(file):
        with sqlite3.connect(file) as connection:
            assert connection.execute(statement).rowcount
        connection.close()

    return damage


DAMAGES = {
    "garbage": lambda file: file.write_bytes(b"not a database" * 500),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:5000]),
    "a folder": lambda file: (file.unlink(), file.mkdir()),
    "no data": _change_rows("UPDATE slots SET data = 7 WHERE length(path)"),
    "no results": _change_rows("DELETE FROM slots WHERE kind = CAST('results' AS BLOB)"),
    "mixed up": _change_rows(
        "UPDATE slots SET data = (SELECT max(data) FROM slots) WHERE rowid % 2"
    ),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_store_costs_only_time(project, damage):
    check(project)
    DAMAGES[damage](*disk.folder().iterdir())
    edit(project / "app/draw.cpp", "corners.handle", "corners.get()")
    expected = check(project, stored=False)
    assert "missing-usage" in rules(expected)
    assert check(project) == check(project) == expected


def test_a_locked_or_unwritable_store_costs_only_time(project, monkeypatch):
    expected = check(project)
    monkeypatch.setattr(disk, "_PATIENCE_SECONDS", 0)
    other = sqlite3.connect(*disk.folder().iterdir())
    other.execute("BEGIN EXCLUSIVE")
    assert check(project) == expected
    other.close()
    monkeypatch.setattr(disk, "folder", lambda: project / "app/load.cpp/results")
    assert check(project) == expected


def test_an_editor_and_a_check_can_share_the_store(project):
    expected, path = check(project), str(project / "app/load.cpp")
    waiting, editor = start(project), start(project)
    waiting.program(path)
    editor.update({path: Path(path).read_bytes().replace(b"VERTEX", b"INDEX")})
    assert editor.traced([path]) == {path: ([], [])}
    assert waiting.traced([path])[path][0]
    assert check(project) == expected


def test_the_projects_that_were_used_least_lately_are_evicted(project, monkeypatch):
    def files():
        return set(disk.folder().iterdir())

    check(project / "far")
    (oldest,) = files()
    os.utime(oldest, (1, 1))
    check(project / "base")
    monkeypatch.setattr(disk, "MOST_BYTES", sum(f.stat().st_size for f in files()) + 1)
    kept = files() - {oldest}
    (project / "tiny").mkdir()
    (project / "tiny/a.c").write_text("int a;")
    check(project / "tiny")
    assert oldest not in files()
    assert kept < files()


def test_no_cache_and_clean(project, tmp_path_factory, monkeypatch):
    cache = shutil.copytree(
        os.environ["VKFLAGS_CACHE_DIR"],
        tmp_path_factory.mktemp("own") / "cache",
        ignore=shutil.ignore_patterns("results"),
    )
    monkeypatch.setenv("VKFLAGS_CACHE_DIR", str(cache))
    without = vkflags("check", "--no-cache", cwd=project)
    assert not (cache / "results").exists()
    assert vkflags("check", cwd=project).stdout == without.stdout != ""
    assert len(list((cache / "results").iterdir())) == 1
    assert vkflags("clean").stdout.startswith("Removed 0.")
    assert list((cache / "results").iterdir()) == []


def test_only_its_own_files_are_removed(project, monkeypatch):
    folder = disk.folder()
    for name in ("notes.sqlite3", "mine.sqlite", f"{'a' * 20}.sqlite.bak", f"x{'a' * 20}.sqlite"):
        (folder / name).write_text("mine")
    (folder / f"{'b' * 20}.sqlite").mkdir()
    foreign = set(folder.iterdir())
    check(project / "far")
    (own,) = set(folder.iterdir()) - foreign
    Path(f"{own}-journal").write_text("left by a crash")
    size = own.stat().st_size
    assert disk.clean() > size
    assert set(folder.iterdir()) == foreign
    monkeypatch.setattr(disk, "MOST_BYTES", 0)
    check(project / "far")
    assert set(folder.iterdir()) == foreign


@pytest.mark.parametrize("refused", ["os.scandir", "pathlib.Path.unlink"])
def test_clean_says_when_it_cannot(project, monkeypatch, capsys, refused):
    def refuse(path, **_):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    check(project / "far")
    with monkeypatch.context() as patched:
        patched.setattr(refused, refuse)
        assert main(["clean"]) == 2
    out, said = capsys.readouterr()
    assert out == ""
    assert said.startswith(f"vkflags: cannot remove stored results: {disk.folder()}")
    assert said.endswith(": Permission denied\n")


def test_clean_without_a_folder_has_nothing_to_do():
    disk.folder().rmdir()
    assert disk.clean() == 0


def test_shared_values_stay_shared_and_equal_ones_stay_apart():
    number = Number(1, 1 << 63)
    record = Record("VkOffset2D", {"x": number, "y": number._replace()}, UNKNOWN)
    first, second = CODEC.decode(CODEC.encode(Items((record, record), whole=False))).items
    assert first is second
    assert first.members == record.members
    assert first.members["x"] is not first.members["y"]
    assert first.rest is UNKNOWN
    plain = [b"\xff\0", "\udc80", True, 1, None, {frozenset({(1, "a")}): set()}]
    assert repr(CODEC.decode(CODEC.encode(plain))) == repr(plain)


def test_only_listed_types_are_stored():
    @dataclass
    class Foreign:
        value: int

    with pytest.raises(TypeError, match="Foreign"):
        CODEC.encode([Foreign(1)])


def test_no_function_is_run_unless_a_rule_follows_values(project, work):
    (project / "vkflags.toml").write_text('select = ["wrong-family"]')
    assert set(rules(check(project))) == {"wrong-family"}
    assert all("." in each for each in work)
    (project / "vkflags.toml").unlink()
    assert "missing-usage" in rules(check(project))


def test_words_are_found_alike_before_and_after_there_is_a_concordance(project):
    running, new = start(project), project / "new.cpp"
    tracked = running.program(str(project / "app/load.cpp")).project

    def agree(*wanted):
        for word in wanted:
            paths = sorted(Tree(str(project)).listed())
            holders = [p for p in paths if re.search(rf"\b{word}\b", Path(p).read_text())]
            assert list(tracked.holding(word)) == holders

    agree("Slab", "open", "nowhere", "Scene", "fill", "usage", "corners", "Sla")
    assert tracked._concordance
    new.write_text("int fresh, handle;")
    (project / "app/draw.cpp").unlink()
    running.update({str(new): None, str(project / "app/draw.cpp"): None})
    running.program(str(new))
    agree("fresh", "handle", "corners")


def test_the_nearest_uses_are_found_without_the_writers_of_what_many_files_name(tmp_path, work):
    create = (
        '#include "all.h"\nvoid {0}() {{ VkBufferCreateInfo i = {{}};'
        " i.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; vkCreateBuffer(d, &i, 0, &{1}); }}"
    )
    (tmp_path / "all.h").write_text("extern VkBuffer rare, common;")
    (tmp_path / "open.c").write_text(create.format("make", "rare"))
    (tmp_path / "use.c").write_text(
        '#include "all.h"\nvoid fill() { vkCmdFillBuffer(c, rare, 0, 4, 0); }\n'
        "void both() { vkCmdCopyBuffer(c, rare, common, 1, &region); }"
    )
    for number in range(8):
        (tmp_path / f"{number}.c").write_text(create.format(f"far{number}", "common"))
    found = helper.trace_near(start(tmp_path), str(tmp_path / "open.c")).found
    assert [problem.vuid for _, problem in found] == ["VUID-vkCmdFillBuffer-dstBuffer-00029"]
    assert not any(name.startswith("far") for name in work)


def test_a_move_leaves_what_only_counted_its_classes(tmp_path, work):
    (tmp_path / "base.h").write_text("struct Base { virtual VkBufferUsageFlags usage(); };")
    (tmp_path / "base.cpp").write_text(
        '#include "base.h"\nvoid make(Base &b) { VkBufferCreateInfo i = {}; i.usage = b.usage();'
        " vkCreateBuffer(d, &i, 0, &out); }"
    )
    own = '#include "base.h"\nstruct Own : Base { VkBufferUsageFlags usage() { return 1; } };'
    for number in range(34):
        (tmp_path / f"{number}.cpp").write_text(own)
    check(tmp_path)
    (tmp_path / "0.cpp").rename(tmp_path / "moved.cpp")
    work.clear()
    check(tmp_path)
    assert "make" not in work and "moved.cpp" in work
    for number in (1, 2):
        (tmp_path / f"{number}.cpp").unlink()
    check(tmp_path)
    assert "make" in work
