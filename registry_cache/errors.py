"""The error that this package raises."""


class RegistryError(Exception):
    """A registry cannot be used. The text is one line that names the file and the cause."""
