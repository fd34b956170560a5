"""Print each dependency of the package, pinned to the oldest version that it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
needs = project["dependencies"] + extras["plot"] + extras["matching"]
print(*(need.replace(">=", "==") for need in needs))
