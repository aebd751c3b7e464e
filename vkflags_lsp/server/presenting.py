"""Findings in the protocol's terms."""

import os
import re
from functools import cache

from lsprotocol import types
from pygls.uris import from_fs_path

from registry_cache.model import reference_page
from registry_cache.storage import cache_folder, write_atomically
from vkflags_lsp import __version__
from vkflags_lsp.lint import manual
from vkflags_lsp.lint.findings import Finding, Location, Report
from vkflags_lsp.rules import unused_ignore
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.echoes import Echo
from vkflags_lsp.server.session import Session

_VUID = re.compile(r"VUID-(\w+)-[\w:-]+")
_ADD_OR_REMOVE = re.compile(r"(?:add|remove) (?:\w+::)*(\w+)")
_MOST_RELATED = 4
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "info": types.DiagnosticSeverity.Information,
}
_FADED = {
    "legacy-alias": types.DiagnosticTag.Deprecated,
    unused_ignore.RULE.name: types.DiagnosticTag.Unnecessary,
}


@cache
def _explanation(rule: str) -> bytes:
    return f"{manual.section(RULES[rule]).removeprefix('#')}\n".encode()


def _link(finding: Finding) -> str:
    """To its valid usage statement, or else to a file that explains its rule."""
    if vuid := _VUID.search(finding.vuid or ""):
        return f"{reference_page(vuid[1])}#{vuid[0]}"
    page = cache_folder().absolute() / "rules" / __version__ / f"{finding.rule}.md"
    try:
        if not page.is_file() or page.read_bytes() != _explanation(finding.rule):
            page.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(page, _explanation(finding.rule))
    except OSError:
        return finding.url
    return page.as_uri()


def _text(finding: Finding) -> str:
    """Each line is a row in a list of problems, so the VUID is left to the link."""
    said = finding.message + f" ({finding.label})" * bool(finding.label)
    restated = _ADD_OR_REMOVE.fullmatch(finding.help)
    is_obvious = restated and restated[1] in finding.message
    return f"{said}.\nHelp: {finding.help}." if finding.help and not is_obvious else said


def diagnostic_of(document: Document, finding: Finding) -> types.Diagnostic:
    return types.Diagnostic(
        range=document.range(finding.span),
        message=_text(finding),
        severity=_SEVERITIES[finding.severity],
        code=finding.rule,
        code_description=types.CodeDescription(_link(finding)),
        source="vkflags",
        tags=[_FADED[finding.rule]] if finding.rule in _FADED else None,
    )


def diagnostics_of(session: Session, document: Document, report: Report) -> list[types.Diagnostic]:
    top = document.range((0, 0))
    found = [
        types.Diagnostic(top, cause, types.DiagnosticSeverity.Warning, source="vkflags")
        for cause in report.failures
    ]
    for finding in report.findings:
        found.append(diagnostic_of(document, finding))
        if finding.related and _takes_related(session):
            found[-1].related_information = [_related(session, at) for at in _few(finding.related)]
    return found


def diagnostic_of_echo(session: Session, document: Document, echo: Echo) -> types.Diagnostic:
    """It is only information, so that one mistake counts as one error."""
    finding, home = echo.finding, echo.home
    label = f"see {os.path.basename(home.path)}, line {finding.line}"
    here = finding._replace(span=echo.span, severity="info", label=label)
    found = diagnostic_of(document, here)
    if _takes_related(session):
        place = types.Location(home.uri, home.range(finding.span))
        found.related_information = [types.DiagnosticRelatedInformation(place, "change it here")]
    return found


def _few(places: tuple[Location, ...]) -> list[Location]:
    *shown, last = places[:_MOST_RELATED]
    more = len(places) - len(shown) - 1
    return [*shown, last._replace(message=last.message + f" (and {more} more)" * (more > 0))]


def _takes_related(session: Session) -> bool:
    ways = ("publish_diagnostics", "diagnostic")
    return any(session.client.can(f"text_document.{way}.related_information") for way in ways)


def _related(session: Session, place: Location) -> types.DiagnosticRelatedInformation:
    file = session.files.get(place.path)
    uri = file.document.uri if file else from_fs_path(place.path) or place.path
    start, end = place.offsets[session.client.encoding]
    span = types.Range(
        types.Position(place.line - 1, start), types.Position(place.end_line - 1, end)
    )
    return types.DiagnosticRelatedInformation(types.Location(uri, span), place.message)
