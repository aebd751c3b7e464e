"""The errors of an install."""


class InstallError(Exception):
    """Nothing was installed. The text is one line that names the source and the cause."""


class SourceError(Exception):
    """A source cannot be used. The text is the cause alone."""


def cause(error: BaseException) -> str:
    """An exception's text without its error number or file name."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
