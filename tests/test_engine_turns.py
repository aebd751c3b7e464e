"""The order of jobs in the engine's process. That imports this file, to find the jobs."""

import asyncio
import contextlib
import os
import time

from vkflags_lsp.server.engine import Engine, State, Urgency
from vkflags_lsp.server.helper import Setting
from vkflags_lsp.server.projects import LiveProject
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.settings import Options


def until_released(runner, folder):
    (folder / "began").touch()
    while not (folder / "released").exists():
        runner.between_files()
        time.sleep(0.001)
    return "finished"


def release(runner, folder):
    (folder / "released").touch()
    return "urgent"


def unseen(title):
    return contextlib.nullcontext(lambda *counts: None)


def fail(runner):
    raise ValueError


def die(runner):
    os._exit(1)


async def test_a_job_makes_way_and_a_failure_costs_only_that_job(tmp_path):
    live, complaints = LiveProject(Tree(str(tmp_path)), None, None), []
    live.watched.set()
    state = State({}, 0, 0, Setting((), Options(), 0))
    engine = Engine(lambda _: state, {live.tree.root: live}, complaints.append, unseen)

    async def run(urgency, *call):
        return (await asyncio.wait_for(engine.run(urgency, live, *call), 120))[1]

    async def begun():
        (tmp_path / "began").unlink(missing_ok=True)
        task = asyncio.ensure_future(run(Urgency.PROJECT, until_released, tmp_path))
        while not ((tmp_path / "began").exists() or task.done()):
            await asyncio.sleep(0.01)
        return task

    try:
        (await begun()).cancel()
        assert await run(Urgency.PROJECT, fail) is None
        long = await begun()
        assert await run(Urgency.REQUEST, release, tmp_path) == "urgent"
        assert (await long, complaints) == ("finished", [])
        assert await run(Urgency.REQUEST, die) is None
        assert await run(Urgency.REQUEST, release, tmp_path) == "urgent"
        assert "died" in complaints[0]
    finally:
        engine.stop()
