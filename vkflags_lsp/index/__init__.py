"""What the files of a project declare, and where."""
