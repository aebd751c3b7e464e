"""The checks of .ci/integrations, which prepares the work folder and passes it here."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import traceback
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped]

WORK = Path(sys.argv[1]).resolve()
PYTHON = sys.argv[2]  # of the environment that has the checkout installed
CLONE = WORK / "vkflags"
TOOLS = WORK / "tools/bin"

EXPECTED = {
    ("helpers.h", "bit-31"),
    ("pipeline.c", "zero-pipeline-flags2"),
    ("texture.cpp", "wrong-family"),
}
OLD_VUID = "VUID-VkPipelineCreateFlags2CreateInfo-flags-requiredbitmask"
MISTAKE = "void f(VkImageCreateInfo *info) { info->usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }\n"

Findings = list[dict[str, Any]]


def isolate() -> None:
    """Keeps the user's settings and caches out, and makes pip install from the work folder."""
    for name in list(os.environ):
        if name.startswith(("GIT_", "PRE_COMMIT", "VKFLAGS_")) or name in ("PYTHONPATH", "SKIP"):
            del os.environ[name]
    os.environ.update(
        GIT_CONFIG_GLOBAL=os.devnull,
        GIT_CONFIG_NOSYSTEM="1",
        GIT_AUTHOR_NAME="Test",
        GIT_AUTHOR_EMAIL="test@example.invalid",
        GIT_COMMITTER_NAME="Test",
        GIT_COMMITTER_EMAIL="test@example.invalid",
        PIP_NO_INDEX="1",
        PIP_FIND_LINKS=(WORK / "wheels").as_uri(),
        PIP_DISABLE_PIP_VERSION_CHECK="1",
        PRE_COMMIT_HOME=str(WORK / "pre-commit-home"),
        VIRTUALENV_OVERRIDE_APP_DATA=str(WORK / "virtualenv-data"),
        VIRTUALENV_NO_PERIODIC_UPDATE="1",
        VKFLAGS_CACHE_DIR=str(WORK / "cache"),
        VKFLAGS_DATA_DIR=str(WORK / "data"),
        NO_COLOR="1",
    )


def run(
    *command: str | Path,
    cwd: Path = WORK,
    status: int | None = 0,
    env: Mapping[str, str] | None = None,
) -> subprocess.CompletedProcess[str]:
    """A `status` of None stands for any failure."""
    done = subprocess.run(
        command,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=900,
    )
    as_expected = done.returncode != 0 if status is None else done.returncode == status
    assert as_expected, f"{command} exited with {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def same(found: object, expected: object) -> None:
    assert found == expected, f"\nfound:    {found!r}\nexpected: {expected!r}"


def first_on_path(*folders: Path) -> dict[str, str]:
    return {"PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]])}


def new_project(name: str) -> Path:
    project = WORK / f"{name} project"
    shutil.copytree(CLONE / "examples", project)
    run("git", "init", "--quiet", cwd=project)
    return project


def new_environment(name: str) -> Path:
    run(PYTHON, "-m", "venv", WORK / f"{name}-environment")
    return WORK / f"{name}-environment/bin"


def snippet(heading: str) -> str:
    """The first code block under a heading of docs/ci.md, with its placeholders filled in."""
    section = (CLONE / "docs/ci.md").read_text().split(f"\n## {heading}\n")[1]
    code = section.split("```")[1].partition("\n")[2]
    revision = run("git", "rev-parse", "HEAD", cwd=CLONE).stdout.strip()
    return code.replace("REVISION", revision).replace("REPOSITORY_URL", CLONE.as_uri())


def findings_of(scripts: Path, project: Path, *options: str | Path) -> Findings:
    # Each installation must read vk.xml itself, not what another has cached.
    cache_folder = {"VKFLAGS_CACHE_DIR": str(WORK / f"cache-of-{scripts.parent.name}")}
    command = (scripts / "vkflags", "check", "--output-format", "json", *options)
    found: Findings = json.loads(run(*command, cwd=project, status=1, env=cache_folder).stdout)
    return found


@cache
def reference() -> Findings:
    return findings_of(Path(PYTHON).parent, new_project("checkout"))


def places(path: str = "") -> list[str]:
    return sorted(
        f"{each['path']}:{each['line']}:{each['column']}"
        for each in reference()
        if path in ("", each["path"])
    )


def matches(pattern: str, text: str) -> list[str]:
    return sorted(re.findall(pattern, text, re.MULTILINE))


def check_installation(scripts: Path, project: Path) -> None:
    where = "import registry_cache as r, vkflags_lsp as v; print(r.__file__, v.__file__, sep='\\n')"
    for file in run(scripts / "python", "-c", where).stdout.splitlines():
        assert Path(file).is_relative_to(scripts.parent), file
    used = run(scripts / "vkflags", "registry").stdout
    assert f"File: {scripts.parent}" in used and "vulkan_object" in used, used
    run(scripts / "pip", "check")
    same(findings_of(scripts, project), reference())
    (bit,) = json.loads(
        run(scripts / "vkflags", "explain", "--json", "VK_QUEUE_GRAPHICS_BIT").stdout
    )
    assert bit["value"] == 1 and bit["summary"], bit


@cache
def installed_wheel() -> Path:
    run(PYTHON, "-m", "build", "--outdir", WORK / "dist", CLONE)  # by way of the sdist
    scripts = new_environment("wheel")
    (built,) = (WORK / "dist").glob("*.whl")
    run(scripts / "pip", "install", built)
    return scripts


def checkout() -> None:
    same(EXPECTED - {(each["path"], each["rule"]) for each in reference()}, set())


def wheel() -> None:
    check_installation(installed_wheel(), new_project("wheel"))


def old_registry() -> None:
    def vuids(findings: Findings) -> set[str | None]:
        return {each["vuid"] for each in findings if each["rule"] == "zero-pipeline-flags2"}

    (registry,) = (WORK / "old-registry").rglob("vk.xml")
    used = run(installed_wheel() / "vkflags", "registry", "--registry", registry).stdout
    assert "1.4.326" in used, used
    old = findings_of(installed_wheel(), new_project("old"), "--registry", registry)
    same(EXPECTED - {(each["path"], each["rule"]) for each in old}, set())
    same(vuids(old), {OLD_VUID})
    same(vuids(reference()), {None})


def git_url_and_gitlab() -> None:
    job = yaml.safe_load(snippet("GitLab CI"))["vkflags"]
    project, scripts = new_project("gitlab"), new_environment("git")
    install, check = job["script"]
    assert "git+file://" in install, install
    run("bash", "-c", install, cwd=project, env=first_on_path(scripts))
    check_installation(scripts, project)
    run("bash", "-c", check, cwd=project, env=first_on_path(scripts), status=1)
    report = json.loads((project / job["artifacts"]["reports"]["codequality"]).read_text())
    same(
        [(e["location"]["path"], e["location"]["lines"]["begin"], e["check_name"]) for e in report],
        [(each["path"], each["line"], each["rule"]) for each in reference()],
    )


def pre_commit() -> None:
    project, shown = new_project("pre-commit"), r"^ *--> (.+)$"
    (project / ".pre-commit-config.yaml").write_text(snippet("pre-commit"))
    run(TOOLS / "pre-commit", "validate-manifest", CLONE / ".pre-commit-hooks.yaml")
    run("git", "add", ".", cwd=project)
    run("git", "commit", "-m", "Start", cwd=project)
    run(TOOLS / "pre-commit", "install", "--install-hooks", cwd=project)
    done = run(TOOLS / "pre-commit", "run", "--all-files", cwd=project, status=1)
    same(matches(shown, done.stdout), places())

    # Only the staged file is reported, with the finding that needs helpers.h.
    with (project / "texture.cpp").open("a") as file:
        file.write("// changed\n")
    done = run("git", "commit", "-am", "Refused", cwd=project, status=1)
    same(matches(shown, done.stdout + done.stderr), places("texture.cpp"))
    run("git", "restore", "texture.cpp", cwd=project)

    (project / "-dash.c").write_text(MISTAKE)
    (project / "notes.txt").write_text(MISTAKE)
    run("git", "add", ".", cwd=project)
    done = run("git", "commit", "-m", "Refused", cwd=project, status=1)
    same(matches(shown, done.stdout + done.stderr), ["-dash.c:1:49"])
    (project / "-dash.c").write_text(
        MISTAKE.replace("BUFFER_USAGE_INDEX_BUFFER", "IMAGE_USAGE_SAMPLED")
    )
    done = run("git", "commit", "-am", "Accepted", cwd=project)
    assert "Passed" in done.stdout + done.stderr, done


class Action:
    """Runs the shell steps of action.yml as GitHub's runner does."""

    def __init__(self, project: Path) -> None:
        action = yaml.safe_load((CLONE / "action.yml").read_text())
        self.install, self.check = (step for step in action["runs"]["steps"] if "run" in step)
        self._project = project
        self._temporary = WORK / "runner temp"
        self._temporary.mkdir()
        self._context = {f"inputs.{k}": v["default"] for k, v in action["inputs"].items()}
        self._context["steps.python.outputs.python-path"] = PYTHON

    def run(self, step: dict[str, Any], status: int, inputs: Mapping[str, str]) -> str:
        assert "${{" not in step["run"], "an expression is spliced into shell text"
        same(step["shell"], "bash")
        context = self._context | {f"inputs.{name}": value for name, value in inputs.items()}
        env = {
            name: re.sub(r"\$\{\{ *(\S+) *\}\}", lambda match: context[match[1]], value)
            for name, value in step["env"].items()
        }
        script, outputs = self._temporary / "step.sh", self._temporary / "outputs"
        script.write_text(step["run"])
        outputs.write_text("")
        env["GITHUB_ACTION_PATH"] = str(CLONE)
        env["GITHUB_OUTPUT"] = str(outputs)
        env["RUNNER_TEMP"] = str(self._temporary)
        bash = ("bash", "--noprofile", "--norc", "-eo", "pipefail")
        done = run(*bash, script, cwd=self._project, status=status, env=env)
        for line in outputs.read_text().splitlines():
            name, _, value = line.partition("=")
            self._context[f"steps.{step['id']}.outputs.{name}"] = value
        return done.stdout + done.stderr


def obeyed(log: str) -> list[str]:
    """The lines in which the runner would look for commands."""
    stopped = r"^::stop-commands::(\S+)\n.*?^::\1::\n"
    return re.sub(stopped, "", log, flags=re.MULTILINE | re.DOTALL).splitlines()


def github_action() -> None:
    project = new_project("action")
    (project / "venv.py").write_text("raise SystemExit('the checked repository was run')\n")
    action = Action(project)
    action.run(action.install, 0, {})

    def annotated(status: int, inputs: Mapping[str, str]) -> list[str]:
        annotation = r"::(?:error|warning|notice) file=[^:]+::(.+?:\d+:\d+): .*"
        lines = obeyed(action.run(action.check, status, inputs))
        return sorted(re.sub(annotation, r"\1", line) for line in lines)

    same(annotated(1, {}), places())
    same(annotated(0, {"args": "--exit-zero\n--jobs 1"}), places())
    same(annotated(1, {"output-format": "concise"}), [])
    same(annotated(1, {"output-format": "sarif", "output-file": "new folder/a.sarif"}), [])
    (sarif,) = json.loads((project / "new folder/a.sarif").read_text())["runs"]
    same([each["ruleId"] for each in sarif["results"]], [each["rule"] for each in reference()])

    odd = "-a $(touch ran) 'b' *.c"
    (project / odd).write_text(MISTAKE)
    same(annotated(1, {"paths": f"{odd}\n\nhelpers.h\n"}), [f"{odd}:1:49", *places("helpers.h")])
    same(annotated(2, {"args": "$(touch ran)"}), [])
    same(annotated(2, {"paths": "##[warning]missing.c"}), [])
    assert not (project / "ran").exists(), "an input was run as shell code"


def cmake() -> None:
    project, build = new_project("cmake"), WORK / "cmake build"
    start = "cmake_minimum_required(VERSION 3.16)\nproject(example NONE)\n"
    (project / "CMakeLists.txt").write_text(start + snippet("CMake"))
    env = first_on_path(installed_wheel(), TOOLS)
    run(TOOLS / "cmake", "-G", "Ninja", "-S", project, "-B", build, env=env)
    run(TOOLS / "cmake", "--build", build, env=env)
    target = (TOOLS / "cmake", "--build", build, "--target", "vkflags")
    done = run(*target, env=env, status=None)
    same(matches(r"^(\S+:\d+:\d+): (?:error|warning|info): ", done.stdout), places())
    for path in {each["path"] for each in reference()}:
        (project / path).write_text("int clean;\n")
    run(*target, env=env)


def main() -> int:
    isolate()
    checks = (checkout, wheel, old_registry, git_url_and_gitlab, pre_commit, github_action, cmake)
    failed = 0
    for check in checks:
        start, verdict = time.monotonic(), "ok"
        try:
            check()
        except Exception:
            traceback.print_exc()
            failed, verdict = failed + 1, "FAILED"
        print(f"{check.__name__}: {verdict} ({time.monotonic() - start:.0f} s)", flush=True)
    print(f"integrations: {len(checks) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
