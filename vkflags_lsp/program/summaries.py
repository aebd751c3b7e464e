"""What each file adds to the whole program, kept function by function.

A function is run again only if its text, a text that its run went through, the effects of a
function that it passed over, or a declaration has changed.
"""

from collections import defaultdict
from collections.abc import Iterator

from vkflags_lsp.flow.engine.runs import Task, run, words_of
from vkflags_lsp.flow.graph.links import ANY_MEMBER, MAY_CREATE, Write, name_of
from vkflags_lsp.flow.graph.sinks import VMA_HEADER
from vkflags_lsp.flow.lowering.units import Definition, Unit, Units
from vkflags_lsp.flow.reading import parts
from vkflags_lsp.flow.values import Call, Handle, Number, Record, Spot, Value
from vkflags_lsp.program.checking import check_calls, files_of, links_read
from vkflags_lsp.program.moving import Mover
from vkflags_lsp.program.records import (
    CODEC,
    Dependency,
    FileSummary,
    FunctionSummary,
    Output,
    Pending,
    Written,
    summary_of,
)
from vkflags_lsp.store.coding import digest, digest_of
from vkflags_lsp.store.needs import BODIES, NEAR, TEXT, UNIT, Results
from vkflags_lsp.syntax.limits import SourceError

_NOTHING = FileSummary()


class Summaries:
    """Valid for one generation of the project; `results` outlives that.

    A file's own summary is that of its roots, each sliced for the Vulkan calls that it leads to.
    With a `name`, it is that of all the code which this leaves out and which may write to a member
    or global of that name, or call such a function.
    """

    def __init__(self, units: Units, results: Results) -> None:
        self._units = units
        self._project = units.project
        self._results = results
        self._key = units.registry.key[:8]
        self._outputs: dict[tuple[str, str], Output] = {}
        self._layouts: dict[str, dict[str, int]] = {}
        self._effects: dict[str, set[str]] = {}

    def _nodes(self, path: str, name: str) -> tuple[str, str]:
        """The first holds while no declaration changes, the second while no text does."""
        return f"functions {self._key} {name} {path}", f"summary {self._key} {name} {path}"

    def known(self, path: str) -> FileSummary | None:
        """The summary, if no work is needed for it."""
        declarations, texts = self._nodes(path, "")
        if self._results.get(texts):
            summary: FileSummary = self._results.get(declarations)
            return summary
        return None if self._project.may_concern_flags(path) else _NOTHING

    def has_old(self, path: str) -> bool:
        """Whether only the functions that an edit has touched need to be run."""
        return self._results.get(self._nodes(path, "")[0]) is not None

    def give_up(self, path: str) -> None:
        """For a file that ends the process that runs it. The next run tries again."""
        declarations, texts = self._nodes(path, "")
        self._results.put(declarations, _NOTHING, [NEAR + path])
        self._results.put(texts, True, [declarations, TEXT + path])
        self._results.unsteady.add(path)

    def get(self, path: str, name: str = "") -> FileSummary:
        declarations, texts = self._nodes(path, name)
        if not self._results.get(texts):
            if not name and not self._project.may_concern_flags(path):
                return _NOTHING
            self._make(path, name)
        summary: FileSummary = self._results.get(declarations)
        return summary

    def functions(self, path: str, name: str = "") -> list[FunctionSummary]:
        if not self.get(path, name).checksum:
            return []
        return self._stored(path, name) or self._make(path, name)

    def output(self, path: str, function: FunctionSummary) -> Output:
        key = (path, function.token)
        if key not in self._outputs:
            # Only a file that changes during the run can lack its ends, and that is noticed.
            ends = ((e.path, e.ends, self._ends(e) or e.ends) for e in function.dependencies)
            moves = {file: (old, new) for file, old, new in ends if old != new}
            self._outputs[key] = CODEC.decode(
                function.output, Mover(moves).changes if moves else {}
            )
        return self._outputs[key]

    def every_call(self, path: str, function: FunctionSummary) -> list[Call]:
        """Those that were checked are not kept, so their function is run again."""
        unit = self._units.get(path) if function.has_checked else None
        if unit is None:
            return self.output(path, function).calls if function.pending else []
        own = (each for each in unit.definitions if _fingerprint(each) == function.fingerprint)
        return [call for each in own for call in run(each).calls if call.sure or call.deferred]

    def _stored(self, path: str, name: str) -> list[FunctionSummary]:
        summary = self._results.get(self._nodes(path, name)[0]) or _NOTHING
        kept: list[FunctionSummary] | None = self._results.recent.get(summary.checksum)
        if kept is None and summary.checksum:
            if text := self._results.shelf.get(self._slot(path, name), summary.checksum):
                first, *outputs = text.split("\n")
                pairs = zip(CODEC.decode(first), outputs, strict=True)
                kept = [function._replace(output=output) for function, output in pairs]
                self._results.recent.put(summary.checksum, kept, len(text))
        return kept or []

    def _store(self, path: str, name: str, made: list[FunctionSummary]) -> str:
        """Returns the checksum. Each output stays encoded, on a line of its own."""
        first = CODEC.encode([each._replace(output="") for each in made])
        checksum = digest(first.encode())  # The tokens stand for the outputs.
        text = "\n".join((first, *(each.output for each in made)))
        self._results.shelf.put(self._slot(path, name), text, checksum)
        self._results.recent.put(checksum, made, len(text))
        return checksum

    def _slot(self, path: str, name: str) -> tuple[str, str]:
        return path, f"functions {self._key} {name}"

    def _make(self, path: str, name: str) -> list[FunctionSummary]:
        results, (declarations, texts) = self._results, self._nodes(path, name)
        old, own = self._stored(path, name), f"own {texts}"
        summary: FileSummary = results.get(declarations) or _NOTHING
        roots = self.functions(path) if name else []
        with results.noting() as noted:
            sound = {each.fingerprint: each for each in old if self._holds(each)}
            # While its text is the same, so is the choice of its functions.
            if len(sound) == len(old) and results.get(own) and (old or not summary.checksum):
                made = old
            else:
                made, summary = self._run(path, name, sound, roots)
            if name:
                summary = summary._replace(unseen=_unseen(name, made, roots))
        # Each function says which texts it needs, but for those that types were learnt from.
        for node in (node for node in noted if node.startswith(BODIES)):
            results.link(UNIT + node.removeprefix(BODIES), node)
        needed = (node for node in noted if not node.startswith(TEXT))
        of_roots = [self._nodes(path, "")] if name else []
        results.put(declarations, summary, [NEAR + path, *needed, *(n for n, _ in of_roots)])
        results.put(own, True, [declarations, TEXT + path])
        through = {TEXT + each.path for function in made for each in function.dependencies}
        results.put(texts, True, [declarations, own, *through, *(n for _, n in of_roots)])
        return made

    def _run(
        self, path: str, name: str, sound: dict[str, FunctionSummary], roots: list[FunctionSummary]
    ) -> tuple[list[FunctionSummary], FileSummary]:
        runs = name or self._project.concerns_flags(path, self._project.text(path))
        unit = self._units.get(path) if runs and not path.endswith(VMA_HEADER) else None
        if unit is None:
            return [], _NOTHING
        chosen = _naming(unit, name, roots) if name else (d for d in unit.definitions if d.is_root)
        made = [sound.get(_fingerprint(each)) or self._summarise(each, name) for each in chosen]
        summary = summary_of(made)
        if not name:
            names = {name_of(link).encode() for link in summary.written}
            named = {word.decode() for word in self._project.words_among(path, names)}
            for link, written in summary.written.items():
                summary.written[link] = written._replace(named=name_of(link) in named)
        return made, summary._replace(checksum=self._store(path, name, made)) if made else summary

    def _summarise(self, definition: Definition, name: str) -> FunctionSummary:
        units = self._units
        units.used, units.glanced = {definition.item: definition.unit}, {}
        result, output = run(definition, Task(name)), Output([], [], {})
        for write in result.writes:
            if not name or name_of(write.link) in (name, ANY_MEMBER):
                output.writes.setdefault(write.link, []).append(write)
        reads, has_checked = set[str](), False
        if result.calls and not name:
            reads, has_checked = check_calls(definition, result.calls, output)
        text = CODEC.encode(output) if any(output) else ""
        fingerprint, dependencies = _fingerprint(definition), tuple(self._dependencies())
        token = digest(fingerprint.encode(), text.encode())
        through = tuple(each.path for each in dependencies if each.fingerprints)
        return FunctionSummary(
            fingerprint,
            token,
            dependencies,
            text,
            tuple({path for _, problem in output.found for path in files_of(problem)}),
            has_checked,
            Pending(token, through, tuple(reads)) if output.calls else None,
            {link: _written(token, writes) for link, writes in output.writes.items()},
            " ".join(("", *result.unseen, "")),
            "" if name else " ".join(("", *result.skipped, "")),
            tuple(result.failures),
        )

    def _dependencies(self) -> Iterator[Dependency]:
        """Of the run that has just ended."""
        units = self._units
        read: defaultdict[Unit, set[tuple[int, str]]] = defaultdict(set)
        glanced: defaultdict[Unit, set[str]] = defaultdict(set)
        for item, unit in units.used.items():
            read[unit].add((item.end, unit.source.fingerprints[item]))
        for item, definition in list(units.glanced.items()):
            if item not in units.used:
                glanced[definition.unit].add(_effects_digest(definition))
        for unit in read | glanced:
            self._results.note(UNIT + unit.path)
            listed = sorted(read.get(unit, ()))
            yield Dependency(
                unit.path,
                unit.source.version,
                tuple(fingerprint for _, fingerprint in listed),
                tuple(end for end, _ in listed),
                tuple(sorted(glanced.get(unit, ()))),
            )

    def _holds(self, function: FunctionSummary) -> bool:
        """A failure names a line, which may have moved."""
        return not function.failures and all(
            each.version == self._project.version(each.path)
            or (self._ends(each) is not None and self._has_effects(each))
            for each in function.dependencies
        )

    def _has_effects(self, dependency: Dependency) -> bool:
        path = dependency.path
        if dependency.effects and path not in self._effects:
            unit = self._units.get(path)
            functions = (each for each in (unit.definitions if unit else ()) if each.is_function)
            self._effects[path] = set(map(_effects_digest, functions))
        return all(each in self._effects[path] for each in dependency.effects)

    def _ends(self, dependency: Dependency) -> tuple[int, ...] | None:
        """Where its definitions end now, if all are still there and in the same order."""
        if not dependency.ends or dependency.version == self._project.version(dependency.path):
            return dependency.ends
        layout = self._layout(dependency.path)
        ends = [layout.get(each, -1) for each in dependency.fingerprints]
        return tuple(ends) if ends[0] >= 0 and ends == sorted(ends) else None

    def _layout(self, path: str) -> dict[str, int]:
        if path not in self._layouts:
            source = self._project.source(path)
            try:
                found = source.fingerprints if source else {}
            except SourceError:
                found = {}
            self._layouts[path] = {name: item.end for item, name in found.items()}
        return self._layouts[path]


def _fingerprint(definition: Definition) -> str:
    return definition.unit.source.fingerprints[definition.item]


def _effects_digest(definition: Definition) -> str:
    memo, key = definition.unit.memo, ("effects", definition.item)
    if key not in memo:
        listed = (sorted(e) if isinstance(e, frozenset) else e for e in definition.effects)
        memo[key] = digest_of(definition.name, *listed)[:12]
    found: str = memo[key]
    return found


def _naming(unit: Unit, name: str, roots: list[FunctionSummary]) -> Iterator[Definition]:
    word = name.encode()
    whole = {each.fingerprint for each in roots if f" {name} " not in each.skipped}
    for each in unit.definitions:
        if word in each.text and _fingerprint(each) not in whole and name in words_of(each):
            yield each


def _unseen(
    name: str, made: list[FunctionSummary], roots: list[FunctionSummary]
) -> tuple[bool, bool]:
    latest = {each.fingerprint: each.unseen for each in (*roots, *made)}
    blind = [words for words in latest.values() if f" {name} " in words]
    return bool(blind), any(MAY_CREATE in each for each in blind)


def _written(token: str, writes: list[Write]) -> Written:
    spots: list[Spot] = []
    values = [each.value for each in writes]
    for value in parts(values):
        inner: Value = value.rest if isinstance(value, Record) else value
        values += [inner] * (inner is not value)
        if isinstance(inner, Number):
            spots += (*(each.spot for each in inner.origins), *inner.via)
        elif isinstance(inner, Handle):
            spots += (inner.call.spot, *(step.spot for step in inner.call.trail))
    return Written(
        token, tuple({spot.path for spot in spots}), tuple(set(links_read(values, True)))
    )
