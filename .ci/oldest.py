"""Print pip constraints that hold each dependency at the oldest release that we allow."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
floors: dict[str, tuple[int, ...]] = {}
for group in [project["dependencies"], *project["optional-dependencies"].values()]:
    for requirement in group:
        if found := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement):
            version = (*map(int, found[2].split(".")), 0, 0)[:3]
            floors[found[1]] = max(version, floors.get(found[1], ()))
for name, version in floors.items():
    print(f"{name}=={'.'.join(map(str, version))}")
print("pyparsing<3.2")  # later ones warn about the calls of the oldest matplotlib
