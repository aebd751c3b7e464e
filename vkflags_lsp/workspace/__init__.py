"""The disk, as the command line and the server both see it: settings, files and workers."""
