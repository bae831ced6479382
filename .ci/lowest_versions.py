"""Print constraints that pin each dependency to its lower bound in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
for need in project["project"]["dependencies"]:
    if not (bound := re.match(r"([\w.-]+)>=([\w.]+)", need)):
        sys.exit(f"pyproject.toml: {need} has no lower bound.\nWrite NAME>=VERSION first.")
    print(f"{bound[1]}=={bound[2]}")
