"""Scores vkflags from outside, against Khronos's own registry reader. See docs/accuracy.md."""

import argparse
import functools
import itertools
import json
import random
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from vulkan_object import get_vulkan_object

from benchmarks import sites
from benchmarks.editor import Editor
from benchmarks.sites import Site
from benchmarks.trees import VKFLAGS, own_cache

SPACING = 25  # lines between two planted bits, so that one cannot mask the other
COMMON = {
    "VkAccess", "VkBufferUsage", "VkImageAspect", "VkImageUsage", "VkImageCreate",
    "VkMemoryProperty", "VkPipelineStage", "VkShaderStage", "VkFormatFeature",
}  # fmt: skip


class Client(Editor):
    """Sends whole texts, which any server takes."""

    def __init__(self, args: argparse.Namespace, root: Path) -> None:
        super().__init__(shlex.split(args.server) or [*VKFLAGS, "server"], root, {})
        self._shown: dict[Path, int] = {}

    def show(self, path: Path, text: str) -> None:
        """Opens the document, or replaces its text."""
        version = self._shown[path] = self._shown.get(path, 0) + 1
        document = {"uri": path.as_uri(), "version": version}
        if version == 1:
            document |= {"languageId": "c" if path.suffix == ".c" else "cpp", "text": text}
            self.tell("textDocument/didOpen", textDocument=document)
        else:
            self.tell(
                "textDocument/didChange", textDocument=document, contentChanges=[{"text": text}]
            )

    def close_document(self, path: Path) -> None:
        del self._shown[path]
        self.tell("textDocument/didClose", textDocument={"uri": path.as_uri()})

    def ask_at(self, feature: str, path: Path, before: str) -> Any:
        """With the cursor at the end of `before`."""
        column = len(before.rpartition("\n")[2].encode("utf-16-le")) // 2
        position = {"line": before.count("\n"), "character": column}
        return self.ask(
            f"textDocument/{feature}", textDocument={"uri": path.as_uri()}, position=position
        )

    def stop(self) -> None:
        self.__exit__()


def check(root: Path, *options: str) -> list[dict[str, Any]]:
    command = [*VKFLAGS, "check", "--output-format", "json", *options, "."]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    if done.returncode not in (0, 1):
        sys.exit(f"vkflags check ended with {done.returncode}: {done.stderr[-300:]}")
    return json.loads(done.stdout)


def alarms(root: Path) -> set[tuple[Path, int]]:
    return {
        ((root / found["path"]).resolve(), found["line"])
        for found in check(root)
        if found["severity"] in ("error", "warning")
    }


def sample(args: argparse.Namespace) -> list[Site]:
    found = [site for site in sites.find(args.root) if args.only in str(site.path)]
    if not found:
        sys.exit(f"no Vulkan flag bits under {args.root}")
    chosen = random.Random(args.seed).sample(found, min(args.n, len(found)))
    return sorted(chosen, key=lambda site: (site.path, site.start))


def report(what: str, total: int, missed: list[Site], note: str = "") -> float:
    for site in missed:
        line = site.path.read_bytes().split(b"\n")[site.line - 1]
        print(
            f"{site.path}:{site.line}: {site.name}: {line.decode(errors='replace').strip()[:120]}"
        )
    share = 100 * (total - len(missed)) / total
    print(f"{what}: {total - len(missed)} of {total} ({share:.1f}%){note}")
    return share


def offered(answer: Any) -> list[str]:
    """The flag bits among a completion answer's labels."""
    items = answer["items"] if isinstance(answer, dict) else answer or []
    labels = (re.search(r"\w+", item["label"]) for item in items)
    return [label[0] for label in labels if label and label[0] in sites.bits()]


def rounds_of(chosen: list[Site]) -> list[dict[Path, list[Site]]]:
    """Shares out the sites so that those of one round are well apart."""
    rounds: list[dict[Path, list[Site]]] = []
    for site in chosen:
        for planted in rounds:
            if all(abs(site.line - other.line) > SPACING for other in planted.get(site.path, ())):
                break
        else:
            rounds.append(planted := {})
        planted.setdefault(site.path, []).append(site)
    return rounds


@functools.cache
def _common_bits() -> list[str]:
    names = sorted(n for n, b in sites.bits().items() if b.value and n.endswith("_BIT"))
    return [name for name in names if sites.stem(name) in COMMON]


def with_foreign_bits(text: bytes, places: list[Site], dice: random.Random) -> bytes:
    for site in sorted(places, key=lambda site: -site.start):
        wrong = dice.choice([n for n in _common_bits() if sites.stem(n) != sites.stem(site.name)])
        text = text[: site.start] + wrong.encode() + text[site.end :]
    return text


def catch(args: argparse.Namespace) -> float:
    """Swaps bits for ones of another family and counts the lines that gain a finding."""
    chosen, dice = sample(args), random.Random(args.seed)
    missed = []
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch).resolve()
        twin = {path: copy / path.relative_to(args.root) for path in sites.sources(args.root)}
        for path, target in twin.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        before = alarms(copy)
        for planted in rounds_of(chosen):
            for path, places in planted.items():
                twin[path].write_bytes(with_foreign_bits(path.read_bytes(), places, dice))
            new = alarms(copy) - before
            for path, places in planted.items():
                missed += [site for site in places if (twin[path], site.line) not in new]
                shutil.copyfile(path, twin[path])
    return report("planted bits caught", len(chosen), missed)


def complete(args: argparse.Namespace) -> float:
    """Cuts bits back to `VK_` and counts the lists that hold the bit and no foreign one."""
    chosen, missed, times = sample(args), [], []
    client = Client(args, args.root)
    for path, places in itertools.groupby(chosen, key=lambda site: site.path):
        text = path.read_bytes()
        client.show(path, text.decode(errors="replace"))
        if not times:
            time.sleep(args.settle)
        for site in places:
            before = text[: site.start].decode(errors="replace") + "VK_"
            start = time.perf_counter()
            client.show(path, before + text[site.end :].decode(errors="replace"))
            answer = client.ask_at("completion", path, before)
            times.append(1000 * (time.perf_counter() - start))
            names = offered(answer)
            has_it = sites.bits()[site.name].value in (sites.bits()[name].value for name in names)
            if not has_it or any(sites.stem(name) != sites.stem(site.name) for name in names):
                missed.append(site)
        client.close_document(path)
    client.stop()
    p95 = sorted(times)[int(0.95 * (len(times) - 1))]
    note = f"; edit to list {statistics.median(times):.1f} ms median, {p95:.1f} ms p95"
    return report("exact completion lists", len(chosen), missed, note)


def contexts(args: argparse.Namespace) -> float:
    """Completes in every flags type, member and parameter of the registry, half typed."""
    api = get_vulkan_object()
    family = {
        name: mask.name for mask in api.bitmasks.values() for name in (mask.name, *mask.aliases)
    }
    for flags in api.flags.values():
        family |= dict.fromkeys((flags.name, *flags.aliases), flags.bitmaskName)
    probes = [(f"{name} x = ", name) for name in family]
    for struct in api.structs.values():
        for member in struct.members:
            if member.type in family and not member.pointer and not member.fixedSizeArray:
                probes.append((f"{struct.name} s;\n  s.{member.name} = ", member.type))
    for command in api.commands.values():
        for index, param in enumerate(command.params):
            if param.type in family and not param.pointer:
                probes.append((f"{command.name}({'a, ' * index}", param.type))

    with tempfile.TemporaryDirectory() as scratch:
        path, right = Path(scratch) / "context.c", 0
        client = Client(args, path.parent)
        for code, flags_type in probes:
            before = f"void f(void) {{\n  {code}VK_"
            client.show(path, before + "\n}\n")
            got = {
                sites.bits()[name] for name in offered(client.ask_at("completion", path, before))
            }
            want = {bit for bit in sites.bits().values() if bit.family == family[flags_type]}
            right += got == want
            if got != want:
                print(f"{code!r}: {len(want - got)} bits missing, {len(got - want)} foreign")
        client.stop()
    print(f"registry contexts right: {right} of {len(probes)}")
    return 100 * right / len(probes)


def hover(args: argparse.Namespace) -> float:
    """Hovers every name in the registry and counts the cards with its family and value."""
    with tempfile.TemporaryDirectory() as scratch:
        path, right = Path(scratch) / "bit.c", 0
        client = Client(args, path.parent)
        for name, bit in sites.bits().items():
            client.show(path, f"unsigned long long x = {name};\n")
            card = json.dumps(client.ask_at("hover", path, "unsigned long long x = VK_"))
            values = {int(number, 16) for number in re.findall(r"0x[0-9A-Fa-f]+", card)}
            if bit.family in card and bit.value in values:
                right += 1
            else:
                print(f"{name}: want {bit.family} and {bit.value:#x}")
        client.stop()
    print(f"hovers right: {right} of {len(sites.bits())}")
    return 100 * right / len(sites.bits())


def cases(args: argparse.Namespace) -> float:
    """Checks each file alone: one finding for each `// BUG` line, on it or related to it."""
    files, right = sites.sources(args.root), 0
    if not files:
        sys.exit(f"no source files under {args.root}")
    for path in files:
        lines = path.read_text().split("\n")
        want = {number for number, line in enumerate(lines, 1) if "// BUG" in line}
        with tempfile.TemporaryDirectory() as scratch:
            bare = "\n".join(line.split("// BUG")[0] for line in lines)
            (Path(scratch) / f"case{path.suffix}").write_text(bare)
            found = check(Path(scratch), *(["--select", args.select] if args.select else []))
        marks = {
            each["line"]: {place["line"] for place in (each, *each.get("related", ()))}
            for each in found
            if each["severity"] != "info"
        }
        missed = want.difference(*marks.values())
        extra = [line for line, lines in marks.items() if not lines & want]
        right += not missed and not extra and len(marks) <= len(want)
        if missed or extra or len(marks) > len(want):
            print(
                f"{path.name}: missed {sorted(missed)}, false alarms {extra}, {len(marks)} in all"
            )
    print(f"case files right: {right} of {len(files)}")
    return 100 * right / len(files)


def main() -> None:
    measures = {measure.__name__: measure for measure in (catch, complete, contexts, hover, cases)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.score", description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("root", nargs="?", default=".", type=lambda p: Path(p).resolve())
    parser.add_argument("-n", type=int, default=300, help="sites to sample")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="sample only paths that contain this")
    parser.add_argument("--select", default="", help="the rules for `cases`, if not the default")
    parser.add_argument("--server", default="", help="another server's command")
    parser.add_argument("--settle", type=float, default=5, help="seconds left for indexing")
    parser.add_argument("--at-least", type=float, default=0, help="exit 1 below this percentage")
    args = parser.parse_args()
    with own_cache():
        sys.exit(measures[args.measure](args) < args.at_least)


if __name__ == "__main__":
    main()
