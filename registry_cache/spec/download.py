"""Fetches an archive into memory."""

import http.client
import io
import urllib.error
import urllib.request
from collections.abc import Callable

from registry_cache.spec.errors import SourceError, cause

MAX_DOWNLOAD_BYTES = 128 << 20
TIMEOUT_SECONDS = 30.0


def download(url: str, progress: Callable[[int, int | None], None]) -> io.BytesIO:
    """Reports the bytes received and expected. Raises SourceError."""
    request_headers = {"User-Agent": "vkflags"}
    try:
        request = urllib.request.Request(url, headers=request_headers)
        with _opener().open(request, timeout=TIMEOUT_SECONDS) as response:
            return _receive(response, progress)
    except urllib.error.HTTPError as error:
        error.close()
        raise SourceError(f"the server answered {error.code} {error.reason}") from error
    except urllib.error.URLError as error:
        reason = cause(error.reason) if isinstance(error.reason, OSError) else error.reason
        raise SourceError(f"cannot download: {reason}") from error
    except http.client.IncompleteRead as error:
        raise SourceError("the download was cut short") from error
    except (OSError, ValueError, OverflowError, http.client.HTTPException) as error:
        raise SourceError(f"cannot download: {cause(error)}") from error


def _receive(
    response: http.client.HTTPResponse, progress: Callable[[int, int | None], None]
) -> io.BytesIO:
    expected = response.length
    data = io.BytesIO()
    while max(data.tell(), expected or 0) <= MAX_DOWNLOAD_BYTES:
        progress(data.tell(), expected)
        if not data.write(response.read1(1 << 18)):
            break
    else:
        raise SourceError(f"over the limit of {MAX_DOWNLOAD_BYTES >> 20} MiB for a download")
    if expected is not None and data.tell() < expected:
        raise SourceError(f"the download was cut short at {data.tell()} of {expected} bytes")
    data.seek(0)
    return data


def _opener() -> urllib.request.OpenerDirector:
    """Speaks only HTTP and HTTPS, wherever a redirect points."""
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.ProxyHandler(),
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.HTTPRedirectHandler(),
        urllib.request.HTTPDefaultErrorHandler(),
        urllib.request.HTTPErrorProcessor(),
        urllib.request.UnknownHandler(),
    ):
        opener.add_handler(handler)
    return opener
