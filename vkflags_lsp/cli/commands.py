"""The small commands, and the options that all share."""

import argparse
import os
import sys

from registry_cache import Registry
from vkflags_lsp.cli.terminal import Progress, UsageError, visible
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.suggest import did_you_mean
from vkflags_lsp.workspace import config
from vkflags_lsp.workspace.settings import Configurations, Options


def options_of(arguments: argparse.Namespace) -> Options:
    table: dict[str, object] = {"registry": arguments.registry}
    for key in ("select", "ignore", "exclude"):
        if given := getattr(arguments, key, None):
            table[key] = [
                part.strip() for value in given for part in value.split(",") if part.strip()
            ]
    table["include"] = getattr(arguments, "include", None) or []
    overrides = config.from_table(table, "the command line", os.getcwd())
    return Options(overrides, arguments.config, bool(arguments.isolated))


def registry_of(arguments: argparse.Namespace) -> Registry:
    return Configurations(options_of(arguments)).registry(os.getcwd())


def server(arguments: argparse.Namespace) -> int:
    from vkflags_lsp.server.transport import serve

    return serve(options_of(arguments))


def registry(arguments: argparse.Namespace) -> int:
    from registry_cache.spec.store import SpecText

    found = registry_of(arguments)
    bits = sum(len(family.bits) for family in found.families)
    print(f"Vulkan {found.version}: {len(found.families)} flags types, {bits} bits")
    print(f"File: {visible(str(found.path))}")
    print(
        f"Specification text: {SpecText().version or 'not installed; see `vkflags docs install`'}"
    )
    return 0


def clean(arguments: argparse.Namespace) -> int:
    from vkflags_lsp.store import disk

    try:
        removed = disk.clean()
    except OSError as error:
        where = error.filename or disk.folder()
        raise UsageError(f"cannot remove stored results: {where}: {error.strerror}") from error
    print(f"Removed {removed / 1e6:.1f} MB of results from {visible(str(disk.folder()))}")
    return 0


def rule(arguments: argparse.Namespace) -> int:
    from vkflags_lsp.lint import manual

    if arguments.name is None and arguments.markdown:
        sys.stdout.write(manual.page())
    elif arguments.name is None:
        width = max(map(len, RULES))
        for each in RULES.values():
            print(f"{each.name:{width}}  {manual.default_of(each):7}  {each.summary}")
    elif arguments.name in RULES:
        print(manual.section(RULES[arguments.name]))
    else:
        raise UsageError(f"unknown rule `{arguments.name}`{did_you_mean(arguments.name, RULES)}")
    return 0


def install_docs(arguments: argparse.Namespace) -> int:
    from registry_cache.spec.install import InstallError, install

    try:
        with Progress() as progress:
            done = install(registry_of(arguments), arguments.source, progress)
    except InstallError as error:
        raise UsageError(str(error)) from error
    print(
        f"Installed the specification's text (version {done.version}) for "
        f"{done.bits} of {done.total_bits} bits and {done.types} flags types, "
        f"in {visible(str(done.path))}"
    )
    return 0
