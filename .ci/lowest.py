"""Prints pip constraints that hold each dependency to the floor that pyproject.toml gives it."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for dependency in project["dependencies"]:
    floor = re.match(r"([\w.-]+)>=([\d.]+)", dependency)
    if floor is None:
        sys.exit(f"{dependency} has no floor")
    print(f"{floor[1]}=={floor[2]}")
