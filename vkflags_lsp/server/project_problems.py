"""Checks the workspace's projects in the background, and shows the findings of closed files.

These are pushed to every client. Few can pull for a whole workspace, and those do so on a timer.
"""

import asyncio
import time
from collections.abc import Callable

from vkflags_lsp.lint.findings import Report
from vkflags_lsp.server import helper
from vkflags_lsp.server.engine import State, Urgency
from vkflags_lsp.server.presenting import diagnostics_of
from vkflags_lsp.server.projects import LiveProject
from vkflags_lsp.server.session import Session
from vkflags_lsp.workspace.paths import is_within
from vkflags_lsp.workspace.vendoring import vendored

# Typing must pause for as long as the last check took, within these bounds.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.5, 5.0
_TURN_SECONDS = 0.05


class _Project:
    def __init__(self, state: State) -> None:
        self.state = state  # as last seen
        self.reports: dict[str, Report] = {}  # of files that have not changed since
        self.due = True
        self.with_vendored = False
        self.took: float | None = None


class ProjectProblems:
    def __init__(
        self,
        session: Session,
        is_served: Callable[[str], bool],
        must_wait: Callable[[], bool],
        changed: Callable[[], None],
    ) -> None:
        """`is_served` tells the files that the client gets findings for as open ones."""
        self._session = session
        self._is_served = is_served
        self._must_wait = must_wait
        self._changed = changed
        self._projects: dict[LiveProject, _Project] = {}
        self._shown: dict[str, tuple[str, Report]] = {}  # with the file's URI
        self._task: asyncio.Task[None] | None = None

    @property
    def busy(self) -> bool:
        return self._task is not None and not self._task.done()

    @property
    def incomplete(self) -> bool:
        """Whether some project has never been checked."""
        return any(each.took is None for each in self._projects.values())

    def report(self, live: LiveProject, path: str) -> Report | None:
        """From the last check, if the file had findings then and has not changed since."""
        return self._projects[live].reports.get(path) if live in self._projects else None

    def update(self, edited: bool = False) -> None:
        """Something may have changed. The findings of a file that did go at once."""
        session = self._session
        wanted = [live for live in session.projects.values() if self._is_wanted(live)]
        self._projects = {
            live: self._projects.get(live) or _Project(session.state(live)) for live in wanted
        }
        with_vendored = session.client.wants("vendoredDiagnostics")
        for live, project in self._projects.items():
            before, project.state = project.state, session.state(live)
            changed = project.state.differences(before, live)
            project.due |= bool(changed) or project.state.setting != before.setting
            project.due |= project.with_vendored != with_vendored
            project.with_vendored = with_vendored
            for path in changed:
                project.reports.pop(path, None)
        self.publish()
        if edited and self._task:  # The check will go on from where it was, once typing pauses.
            self._task.cancel()
            self._task = None
        if not self.busy and any(each.due for each in self._projects.values()):
            self._task = asyncio.ensure_future(self._follow())

    def _is_wanted(self, live: LiveProject) -> bool:
        """Not that of a file elsewhere, to which the user may only have followed a definition."""
        wants, root = self._session.client.wants, live.tree.root
        if not (wants("diagnostics") and wants("projectDiagnostics") and root and live.ready):
            return False
        folders = self._session.folders
        ours = any(is_within(root, each) or is_within(each, root) for each in folders)
        return ours and live.project.uses_vulkan

    def publish(self) -> None:
        session, send = self._session, self._session.client.publish
        wanted = {
            path: report
            for project in self._projects.values()
            for path, report in project.reports.items()
            if not self._is_served(path)
        }
        for path in self._shown.keys() - wanted.keys():
            uri, _ = self._shown.pop(path)
            if session.client.pulls or path not in session.files:  # Else its own push replaces it.
                send(uri, [])
        for path, report in wanted.items():
            if self._shown.get(path, ("", None))[1] != report and (text := session.document(path)):
                self._shown[path] = text.uri, report
                send(text.uri, diagnostics_of(session, text, report))

    def closed(self, path: str, uri: str) -> None:
        """The client still shows what was pushed for the open file."""
        if not self._session.client.pulls:
            self._shown[path] = uri, Report([], [])
        self.update()

    async def _follow(self) -> None:
        while due := [each for each in self._projects.items() if each[1].due]:
            live, project = due[0]
            typed = max((f.document.changed_at for f in self._session.files.values()), default=0)
            pause = min(max(project.took or 0, _SHORTEST_PAUSE), _LONGEST_PAUSE)
            if time.monotonic() < typed + pause or self._must_wait():
                await asyncio.sleep(_TURN_SECONDS)
            else:
                await self._check(live, project)

    async def _check(self, live: LiveProject, project: _Project) -> None:
        """The project's own files go first, and show before the vendored ones are checked."""
        began, listed, wanted = time.monotonic(), live.listed, project.with_vendored
        paths = [path for path in listed if self._belongs(path, live)]
        foreign = self._vendored(paths, live)
        own = [path for path in paths if path not in foreign]
        is_current = await self._check_some(live, project, own, foreign if wanted else set())
        if is_current and wanted and foreign:
            is_current = await self._check_some(live, project, sorted(foreign), set(own))
        # The first check says nothing of how long the later ones take, which reuse its results.
        project.took = 0 if project.took is None else time.monotonic() - began
        project.due = not is_current or listed != live.listed or wanted != project.with_vendored
        self._changed()

    async def _check_some(
        self, live: LiveProject, project: _Project, paths: list[str], others: set[str]
    ) -> bool:
        """Keeps what is known of the `others`, and says whether nothing changed meanwhile."""
        state, reports = await self._session.engine.run(Urgency.PROJECT, live, helper.check, paths)
        now = project.state = self._session.state(live)
        changed, earlier = now.differences(state, live), project.reports
        project.reports = {path: report for path, report in earlier.items() if path in others}
        # What rests on a file that changed meanwhile stays as it is, until the next check.
        for path, report in (reports or {}).items():
            if changed.isdisjoint({path, *report.linked}):
                project.reports[path] = report
            elif path in earlier:
                project.reports[path] = earlier[path]
        self.publish()
        return not changed and now.setting == state.setting

    def _vendored(self, paths: list[str], live: LiveProject) -> set[str]:
        """A folder that the user has opened is their own, wherever it lies."""
        tops = (max(live.tree.root, each, key=len) for each in self._session.folders)
        found: set[str] = set()
        for top in sorted(tops, key=len):
            within = {path for path in paths if is_within(path, top)}
            found = found - within | vendored(within, top)
        return found

    def _belongs(self, path: str, live: LiveProject) -> bool:
        folders = self._session.folders
        return is_within(path, live.tree.root) and any(is_within(path, each) for each in folders)
