"""Parses the command line and turns errors into exit codes. Each command is imported on use."""

import argparse
import errno
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

from vkflags_lsp import __version__

FORMATS = ("full", "concise", "json", "sarif", "github", "gitlab", "junit")
FAILED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141
_IMPORTED_OBJECTS = 500_000  # None of them is garbage, so the collector need not look.


def _parser() -> argparse.ArgumentParser:
    def add_settings(to: argparse.ArgumentParser, default: object) -> None:
        to.add_argument(
            "--registry",
            metavar="PATH",
            default=default,
            help="a vk.xml, an SDK folder, or `sdk` for the installed one",
        )
        group = to.add_mutually_exclusive_group()
        group.add_argument(
            "--config",
            metavar="FILE",
            default=default,
            help="use this instead of the nearest vkflags.toml",
        )
        group.add_argument(
            "--isolated", action="store_true", default=default, help="read no vkflags.toml"
        )

    def command(
        name: str,
        module: str,
        summary: str,
        under: "argparse._SubParsersAction[argparse.ArgumentParser]",
    ) -> argparse.ArgumentParser:
        made = under.add_parser(name, help=summary, description=summary.capitalize() + ".")
        made.set_defaults(run=module)
        add_settings(made, argparse.SUPPRESS)
        return made

    parser = argparse.ArgumentParser(
        prog="vkflags",
        description="Linter and language server for Vulkan's bit flags in C and C++.",
    )
    parser.add_argument("--version", action="version", version=f"vkflags {__version__}")
    add_settings(parser, None)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    check = command("check", "check.run", "lint files and folders", commands)
    check.epilog = (
        "Exits with 0 when clean, 1 on errors or warnings, 2 when it could not do its job."
    )
    check.add_argument(
        "paths",
        nargs="*",
        metavar="PATH",
        help="default: the current folder; `-` reads standard input",
    )
    check.add_argument("--output-format", choices=FORMATS, default="full")
    for flag, metavar, summary in (
        (
            "--select",
            "RULES",
            "run only these rules, separated by commas; also `all` and `default`",
        ),
        ("--ignore", "RULES", "leave these rules out"),
        ("--exclude", "PATTERNS", "do not lint what matches, as in .gitignore"),
    ):
        check.add_argument(flag, action="append", metavar=metavar, help=summary)
    check.add_argument(
        "-I",
        "--include",
        action="append",
        metavar="FOLDER",
        help="index a folder without linting it",
    )
    for flag, summary in (
        ("--fix", "apply safe fixes"),
        ("--diff", "print the fixes as a diff and change nothing"),
        ("--unsafe-fixes", "include fixes that can change behaviour"),
        ("--exit-zero", "exit with 0 even if there are findings"),
        ("--statistics", "count the findings by rule instead of listing them"),
        ("--no-cache", "neither read nor write stored results"),
    ):
        check.add_argument(flag, action="store_true", help=summary)
    check.add_argument(
        "--baseline", metavar="FILE", help="report only findings that this file does not list"
    )
    check.add_argument(
        "--write-baseline", metavar="FILE", help="record the current findings in this file"
    )
    check.add_argument(
        "--stdin-filename", metavar="PATH", help="the name of what standard input holds"
    )
    check.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="default: all cores, where that pays"
    )

    calls = command(
        "calls",
        "calls.run",
        "print the Vulkan calls in a file, with what is known of their values",
        commands,
    )
    calls.add_argument("file", metavar="FILE")
    calls.add_argument(
        "--line", type=int, metavar="N", help="only those that are made on or through this line"
    )

    server = command(
        "server",
        "commands.server",
        "run the language server on standard input and output",
        commands,
    )
    server.add_argument("--stdio", action="store_true", help="accepted for clients that pass it")

    explain = command(
        "explain",
        "explain.run",
        "describe a bit, a flags type, a member or a VUID, or decode a value or a layer's message",
        commands,
    )
    explain.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="as in VK_ACCESS_2_SHADER_READ_BIT, VkImageCreateInfo.usage, VkImageUsageFlags 0x97; "
        "or a message of the validation layers, which is read from standard input if none is given",
    )
    explain.add_argument(
        "--json", action="store_true", help="print an array with an object for each bit"
    )

    rule = command("rule", "commands.rule", "list the rules, or explain one", commands)
    rule.add_argument("name", nargs="?", metavar="NAME")
    rule.add_argument("--markdown", action="store_true", help="print all rules as one page")

    command("registry", "commands.registry", "say which vk.xml is in use", commands)

    command("clean", "commands.clean", "remove the stored results of all projects", commands)

    docs = commands.add_parser("docs", help="manage the specification's text for hover")
    install = command(
        "install",
        "commands.install_docs",
        "download the specification's text",
        docs.add_subparsers(metavar="COMMAND", required=True),
    )
    install.add_argument(
        "--from",
        dest="source",
        metavar="FOLDER|ARCHIVE|URL",
        help="a copy of KhronosGroup/Vulkan-Docs",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    is_the_program = arguments is None
    if is_the_program:
        gc.set_threshold(_IMPORTED_OBJECTS)
    try:
        status = _run(_parser().parse_args(arguments))
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("vkflags: interrupted", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        if _is_closed_pipe(error):
            # Python would flush again on its way out, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return PIPE_CLOSED
        print(f"vkflags: {error}", file=sys.stderr)
        return FAILED
    if is_the_program:
        gc.freeze()  # Python would take all results apart on its way out.
    return status


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to one an invalid argument."""
    unnamed = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (unnamed and sys.platform == "win32")


def _run(arguments: argparse.Namespace) -> int:
    from registry_cache import RegistryError
    from vkflags_lsp.cli.terminal import UsageError, complain
    from vkflags_lsp.workspace.config import ConfigError

    module, _, function = arguments.run.partition(".")
    try:
        status: int = getattr(importlib.import_module(f"vkflags_lsp.cli.{module}"), function)(
            arguments
        )
    except (ConfigError, RegistryError, UsageError) as error:
        complain(str(error))
        return FAILED
    return status
